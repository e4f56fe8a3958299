#pragma once

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#define CN_HAS_MXCSR
#endif

namespace chronnectome {

// While it lives, this thread rounds denormal numbers to zero. On x86 they are many times slower.
class FlushDenormals {
  public:
#ifdef CN_HAS_MXCSR
    FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(saved_); }

  private:
    unsigned saved_;
#endif
};

} // namespace chronnectome
