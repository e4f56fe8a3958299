#include "kernels/rows.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>
#include <vector>

#include "kernels/simd/loops.hpp"
#include "runtime/parallel.hpp"

namespace chronnectome {
namespace {

template <class T> class StoredRows final : public Rows {
  public:
    explicit StoredRows(Matrix<const T> values) : Rows(values.rows, values.cols), values_(values) {
        int finite = 1;
        for (Index i = 0; i < values.rows * values.cols; ++i)
            finite &= std::abs(values.data[i]) <= std::numeric_limits<T>::max();
        require(finite, "The vectors must be finite.");
    }

    Reader reader() const override {
        if constexpr (std::is_same_v<T, float>) {
            return [this](Index t) { return values_[t]; };
        } else {
            return [this, row = std::vector<float>(features())](Index t) mutable {
                constexpr double limit = std::numeric_limits<float>::max();
                for (Index i = 0; i < features(); ++i)
                    row[i] = static_cast<float>(std::clamp(values_[t][i], -limit, limit));
                return row.data();
            };
        }
    }

    const double* unrounded([[maybe_unused]] Index t) const override {
        if constexpr (std::is_same_v<T, double>) return values_[t];
        else return nullptr;
    }

  private:
    Matrix<const T> values_;
};

} // namespace

Rows::Rows(Index count, Index features) : count_(count), features_(features) {
    require(features >= 1 && features <= max_features,
            "A vector must have between 1 and 2,097,152 features.");
}

std::unique_ptr<Rows> stored_rows(Matrix<const float> values) {
    return std::make_unique<StoredRows<float>>(values);
}

std::unique_ptr<Rows> stored_rows(Matrix<const double> values) {
    return std::make_unique<StoredRows<double>>(values);
}

void copy_rows(const Rows& rows, Matrix<float> out, int threads) {
    parallel_blocks(rows.count(), 512, threads, [&](Index begin, Index end) {
        const auto read = rows.reader();
        for (Index t = begin; t < end; ++t) std::copy_n(read(t), out.cols, out[t]);
    });
}

void window_means(const Rows& rows, Vector<const Index> boundaries, Matrix<float> out,
                  int threads) {
    for (Index w = 0; w < out.rows; ++w)
        require(boundaries[w] >= 0 && boundaries[w] < boundaries[w + 1] &&
                    boundaries[w + 1] <= rows.count(),
                "The boundaries must rise, and lie within the sequence.");

    parallel_blocks(out.rows, 8, threads, [&](Index begin, Index end) {
        const auto read = rows.reader();
        std::vector<double> sums(out.cols);
        for (Index w = begin; w < end; ++w) {
            std::fill(sums.begin(), sums.end(), 0.0);
            for (Index t = boundaries[w]; t < boundaries[w + 1]; ++t)
                CN_DISPATCH(accumulate)(read(t), out.cols, sums.data());
            const auto length = static_cast<double>(boundaries[w + 1] - boundaries[w]);
            for (Index i = 0; i < out.cols; ++i) out[w][i] = static_cast<float>(sums[i] / length);
        }
    });
}

} // namespace chronnectome
