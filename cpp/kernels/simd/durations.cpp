#include "kernels/simd/doubles.hpp"
#include "kernels/simd/loops.hpp"

namespace chronnectome::CN_CPU {

constexpr Index lanes = Doubles::size;

double forward_row(double* alpha, const double* duration, Index width, double carried,
                   double entry) {
    const Doubles old = splat_double(carried), fresh = splat_double(entry);
    Doubles even = splat_double(0), odd = even;
    const auto step = [&](Index d) {
        const Doubles value = add_product(old * load(alpha + d + 1), fresh, load(duration + d));
        store(alpha + d, value);
        return value;
    };
    for (Index d = 0; d < width; d += 2 * lanes) {
        even = even + step(d);
        odd = odd + step(d + lanes);
    }
    return total(even + odd);
}

double backward_row(double* beta, double* visits, const double* duration, Index width,
                    double emitted, double entry, double floor) {
    const Doubles scale = splat_double(emitted), fresh = splat_double(entry),
                  least = splat_double(floor);
    Doubles even = splat_double(0), odd = even;
    const auto step = [&](Doubles sum, Index d) {
        const Doubles value = add_product(least, scale, load(beta + d - 1));
        store(beta + d, value);
        store(visits + d, add_product(load(visits + d), fresh, value));
        return add_product(sum, value, load(duration + d));
    };
    for (Index d = width - 2 * lanes; d >= 0; d -= 2 * lanes) {
        odd = step(odd, d + lanes);
        even = step(even, d);
    }
    return total(even + odd);
}

void viterbi_row(double* __restrict best, const double* __restrict duration, Index size,
                 double entry, double emitted) {
    for (Index d = 0; d < size; ++d) best[d] = emitted + larger(best[d + 1], entry + duration[d]);
}

} // namespace chronnectome::CN_CPU
