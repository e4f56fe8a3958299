#pragma once

#include "runtime/views.hpp"

namespace chronnectome {

// Turns a banded Cholesky factor L into the same band of (L L')^-1, by Takahashi's recursion.
// Row i holds the diagonal entry and then those below it.
void invert_within_band(Matrix<double> band);

} // namespace chronnectome
