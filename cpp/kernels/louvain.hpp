#pragma once

#include "kernels/modularity.hpp"

namespace chronnectome {

// One run for each seed. Equal partitions get equal labels and equal qualities; the higher a
// quality, the higher the modularity.
void louvain(const Gains& gains, Vector<const std::uint64_t> seeds, Matrix<std::int32_t> labels,
             Vector<std::int64_t> quality, int threads);

} // namespace chronnectome
