// The two ways in which forward-backward holds its weights. See simd/loops.hpp for the rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/simd/loops.hpp"

namespace chronnectome {

constexpr double log_zero = -std::numeric_limits<double>::infinity();

// Fast, but a weight far below the others' is lost. The forward pass lets that happen, and the
// backward pass adds `floor` wherever it might, so the truth lies between their likelihoods.
struct Scaled {
    static constexpr double zero = 0, one = 1, floor = 1e-280;

    static double add(double a, double b) { return a + b; }
    static double times(double a, double b) { return a * b; }
    static double inverse(double a) { return 1 / a; }
    static double from_log(double x) { return x < -700 ? 0 : std::exp(x); }
    static double to_log(double a) { return std::log(a); }
    static double plain(double a) { return a; }

    static double forward(double* alpha, const double* duration, Index width, double carried,
                          double entry) {
        if (width == 1) return alpha[0] = duration[0] * entry;
        return CN_DISPATCH(forward_row)(alpha, duration, width, carried, entry);
    }

    static double backward(double* beta, double* visits, const double* duration, Index width,
                           double emitted, double entry) {
        if (width > 1)
            return CN_DISPATCH(backward_row)(beta, visits, duration, width, emitted, entry, floor);
        const double value = emitted * beta[-1] + floor;
        visits[0] += entry * value;
        return duration[0] * value;
    }
};

// Right whatever the range.
struct Logs {
    static constexpr double zero = log_zero, one = 0, floor = log_zero;

    static double add(double a, double b) {
        const double high = std::max(a, b), below = std::min(a, b) - high;
        return below > -40 ? high + std::log1p(std::exp(below)) : high;
    }
    static double times(double a, double b) { return a + b; }
    static double inverse(double a) { return -a; }
    static double from_log(double x) { return x; }
    static double to_log(double a) { return a; }
    static double plain(double a) { return std::exp(a); }

    static double forward(double* alpha, const double* duration, Index width, double carried,
                          double entry) {
        double sum = zero;
        for (Index d = 0; d < width; ++d)
            sum = add(sum, alpha[d] = add(carried + alpha[d + 1], entry + duration[d]));
        return sum;
    }

    static double backward(double* beta, double* visits, const double* duration, Index width,
                           double emitted, double entry) {
        double sum = zero;
        for (Index d = width - 1; d >= 0; --d) {
            beta[d] = emitted + beta[d - 1];
            visits[d] = add(visits[d], entry + beta[d]);
            sum = add(sum, duration[d] + beta[d]);
        }
        return sum;
    }
};

} // namespace chronnectome
