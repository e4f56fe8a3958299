#pragma once

#include <cstdint>

#include "runtime/views.hpp"

namespace chronnectome {

// Ward's merges among communities that an edge joins, cut where the modularity of `weights` is
// highest (Pons and Latapy, 2005). `gram` holds the dot products of the nodes' coordinates, and
// `weights` is non-negative with a zero diagonal. Both are overwritten. A label is the number of
// one node of the community.
void walktrap_cut(Matrix<double> gram, Matrix<float> weights, Vector<std::int32_t> labels);

} // namespace chronnectome
