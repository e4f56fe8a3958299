#pragma once

#include "kernels/unit_rows.hpp"
#include "runtime/blas.hpp"

namespace chronnectome {

// profile[m] is the sum over |n - m| <= reach of |G[n][m]|, where G is the recurrence plot's
// central difference along m (one-sided at the ends). The plot is never held.
void gradient_profile(const Rows& rows, Index reach, Similarity similarity, Sgemm sgemm,
                      Vector<double> profile, int threads);

} // namespace chronnectome
