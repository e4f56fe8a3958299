#include "runtime/cpu.hpp"

#include <cstdlib>
#include <string>

#include "runtime/views.hpp"

#if defined(CN_HAS_AVX2) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace chronnectome {
namespace {

bool avx2_chosen = false;

bool avx2_available() {
#if !defined(CN_HAS_AVX2)
    return false;
#elif defined(_MSC_VER)
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const bool fma = basic[2] & (1 << 12), xsave = basic[2] & (1 << 27);
    return fma && xsave && (extended[1] & (1 << 5)) && (_xgetbv(0) & 6) == 6;
#else
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
}

} // namespace

void choose_cpu_path() {
    const char* setting = std::getenv("CHRONNECTOME_CPU");
    const std::string wanted = setting ? setting : "";
    require(wanted.empty() || wanted == "baseline" || wanted == "avx2",
            "CHRONNECTOME_CPU must be 'baseline', 'avx2' or unset.");
    require(wanted != "avx2" || avx2_available(),
            "CHRONNECTOME_CPU is 'avx2', but this processor has no AVX2 with FMA. Unset it.");
    avx2_chosen = wanted != "baseline" && avx2_available();
}

bool uses_avx2() { return avx2_chosen; }

} // namespace chronnectome
