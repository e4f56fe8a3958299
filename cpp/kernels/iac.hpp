#pragma once

#include <complex>
#include <optional>

#include "kernels/rows.hpp"

namespace chronnectome {

// The instantaneous amplitude correlation at each sample of a (channels, samples) analytic signal,
// which must outlive the result. `beta` is each edge's correlation, to remove its leakage.
std::unique_ptr<Rows> iac_rows(Matrix<const std::complex<float>> analytic,
                               std::optional<Vector<const float>> beta);

} // namespace chronnectome
