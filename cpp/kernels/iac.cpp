#include "kernels/iac.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/simd/loops.hpp"
#include "runtime/buffer.hpp"

namespace chronnectome {
namespace {

bool all_within(const float* values, Index size, float limit) {
    int within = 1;
    for (Index i = 0; i < size; ++i) within &= std::abs(values[i]) <= limit;
    return within;
}

class IacRows final : public Rows {
  public:
    IacRows(Matrix<const std::complex<float>> z, std::optional<Vector<const float>> beta)
        : Rows(z.cols, z.rows * (z.rows - 1) / 2), z_(z) {
        require(all_within(reinterpret_cast<const float*>(z.data), 2 * z.rows * z.cols, 1e15f),
                "The analytic signal must be finite and standardised.");
        if (!beta) return;
        require(beta->size == features() && all_within(beta->data, beta->size, 1),
                "beta must hold one correlation for each pair of channels.");
        beta_.resize(padded(features()));
        std::copy(beta->begin(), beta->end(), beta_.begin());
    }

    Reader reader() const override {
        const Index stride = padded(z_.rows);
        const auto scratch = std::make_shared<Buffer<float>>(3 * stride + padded(features()));
        return [this, stride, scratch](Index t) {
            float* re = scratch->data();
            float *im = re + stride, *amplitude = im + stride, *edges = amplitude + stride;
            for (Index i = 0; i < z_.rows; ++i) {
                re[i] = z_[i][t].real();
                im[i] = z_[i][t].imag();
            }
            const float* beta = beta_.empty() ? nullptr : beta_.data();
            CN_DISPATCH(iac_sample)({re, im, amplitude, z_.rows}, beta, edges);
            return edges;
        };
    }

  private:
    Matrix<const std::complex<float>> z_;
    std::vector<float> beta_;
};

} // namespace

std::unique_ptr<Rows> iac_rows(Matrix<const std::complex<float>> analytic,
                               std::optional<Vector<const float>> beta) {
    require(analytic.rows >= 2 && analytic.rows <= 2048, "IAC needs 2 to 2,048 channels.");
    return std::make_unique<IacRows>(analytic, beta);
}

} // namespace chronnectome
