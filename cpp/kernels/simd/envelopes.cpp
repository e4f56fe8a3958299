#include <string.h>

#include "kernels/simd/lanes.hpp"
#include "kernels/simd/loops.hpp"

namespace chronnectome::CN_CPU {
namespace {

// Sums of float lanes are moved to a double this often, which bounds their rounding.
constexpr Index block = 1024;

// ln x for a normal x > 0, to float precision. Unlike logf, it vectorises.
inline float logarithm(float x) {
    std::int32_t bits;
    memcpy(&bits, &x, 4);
    const std::int32_t exponent = (bits - 0x3f3504f3) >> 23; // leaves a mantissa within √½ ... √2
    bits -= exponent * (1 << 23);
    memcpy(&x, &bits, 4);
    const float s = (x - 1) / (x + 1), q = s * s;
    return 0.69314718f * static_cast<float>(exponent) +
           s * (2 + q * (2.f / 3 + q * (0.4f + q * (2.f / 7 + q * (2.f / 9)))));
}

template <class F> double sum_lanes(Index size, F add) {
    double sum = 0;
    for (Index first = 0; first < size; first += block) {
        Lanes even = splat(0), odd = splat(0);
        for (Index t = first; t < smaller(size, first + block); t += 2 * Lanes::size) {
            even = add(even, t);
            odd = add(odd, t + Lanes::size);
        }
        sum += total(even + odd);
    }
    return sum;
}

} // namespace

double dot(const float* a, const float* b, Index width) {
    return sum_lanes(
        width, [&](Lanes sum, Index t) { return add_product(sum, load(a + t), load(b + t)); });
}

void to_unit_circle(float* __restrict re, float* __restrict im, Index width) {
    for (Index t = 0; t < width; ++t) {
        const float scale = 1 / sqrtf(re[t] * re[t] + im[t] * im[t] + 1e-36f);
        re[t] *= scale;
        im[t] *= scale;
    }
}

double centred_envelope(Split z, Split other, float beta, Index size, bool log, float* out) {
    const Index width = (size + 15) / 16 * 16;
    const Lanes b = splat(beta);
    const auto power = [&](Index t) {
        return squared_norm(sub_product(load(z.re + t), b, load(other.re + t)),
                            sub_product(load(z.im + t), b, load(other.im + t)));
    };
    if (log) {
        for (Index t = 0; t < width; t += Lanes::size) store(out + t, power(t));
        for (Index t = 0; t < size; ++t) out[t] = logarithm(out[t] + 1e-30f);
    }
    const double sum = log ? sum_lanes(width, [&](Lanes s, Index t) { return s + load(out + t); })
                           : sum_lanes(width, [&](Lanes s, Index t) {
                                 const Lanes amplitude = root(power(t));
                                 store(out + t, amplitude);
                                 return s + amplitude;
                             });
    const float mean = static_cast<float>(sum / static_cast<double>(size));
    for (Index t = size; t < width; ++t) out[t] = mean;
    const Lanes minus_mean = splat(-mean);
    const double squares = sum_lanes(width, [&](Lanes s, Index t) {
        const Lanes centred = load(out + t) + minus_mean;
        store(out + t, centred);
        return add_product(s, centred, centred);
    });
    // An envelope that varies only by rounding correlates with nothing.
    const double scale = log ? 1 : static_cast<double>(mean) * mean;
    return squares > 1e-10 * scale * static_cast<double>(size) ? squares : 0;
}

} // namespace chronnectome::CN_CPU
