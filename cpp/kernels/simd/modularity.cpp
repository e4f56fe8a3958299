#include "kernels/simd/lanes.hpp"
#include "kernels/simd/loops.hpp"

namespace chronnectome::CN_CPU {

void add_row(const std::int32_t* __restrict row, Index size, std::int32_t* __restrict to) {
    for (Index i = 0; i < size; ++i) to[i] += row[i];
}

void move_row(const std::int32_t* __restrict row, Index size, std::int32_t* __restrict from,
              std::int32_t* __restrict to) {
    for (Index i = 0; i < size; ++i) {
        from[i] -= row[i];
        to[i] += row[i];
    }
}

std::int32_t masked_maximum(const std::int32_t* row, const std::int32_t* mask, Index size) {
    std::int32_t best = 0;
    for (Index i = 0; i < size; ++i) best = larger(best, row[i] & mask[i]);
    return best;
}

} // namespace chronnectome::CN_CPU
