#include "kernels/simd/lanes.hpp"
#include "kernels/simd/loops.hpp"

namespace chronnectome::CN_CPU {

void dot_tile(const float* const* a, const float* const* b, Index length, float* out) {
    // Twelve sums and four operands fill the sixteen vector registers.
    struct Sums {
        Lanes first = splat(0), second = splat(0), third = splat(0);
    } s0, s1, s2, s3;
    for (Index k = 0; k < length; k += Lanes::size) {
        const Lanes b0 = load(b[0] + k), b1 = load(b[1] + k), b2 = load(b[2] + k);
        const auto add = [&](Sums& s, const float* row) {
            const Lanes x = load(row + k);
            s.first = add_product(s.first, x, b0);
            s.second = add_product(s.second, x, b1);
            s.third = add_product(s.third, x, b2);
        };
        add(s0, a[0]);
        add(s1, a[1]);
        add(s2, a[2]);
        add(s3, a[3]);
    }
    const auto finish = [&](const Sums& s) {
        *out++ = total(s.first);
        *out++ = total(s.second);
        *out++ = total(s.third);
    };
    finish(s0);
    finish(s1);
    finish(s2);
    finish(s3);
}

void accumulate(const float* __restrict values, Index size, double* __restrict sums) {
    for (Index i = 0; i < size; ++i) sums[i] += values[i];
}

} // namespace chronnectome::CN_CPU
