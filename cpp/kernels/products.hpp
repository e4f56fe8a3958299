// Gaussian and autoregressive log-likelihoods are weighted sums of products of two values, and
// their statistics are weighted sums of the same products. Product p of sample t is
// x[t + pairs[p][0]] * x[t + pairs[p][1]], so an offset picks both a channel and a lag.
#pragma once

#include "runtime/views.hpp"

namespace chronnectome {

// How many finite values must follow the last one that a product reads.
constexpr Index product_margin = 8;

struct Products {
    Vector<const double> x;
    Matrix<const Index> pairs; // fastest if equal first offsets are adjacent
    Index samples;

    void check() const;
};

// scores[t][k] = sum over p of product(t, p) * weights[p][k]
void product_scores(const Products& products, Matrix<const double> weights, Matrix<double> scores,
                    int threads);

// sums[k][p] = sum over t of product(t, p) * weights[t][k]. Weights under 1e-12 may be skipped.
void product_sums(const Products& products, Matrix<const double> weights, Matrix<double> sums,
                  int threads);

} // namespace chronnectome
