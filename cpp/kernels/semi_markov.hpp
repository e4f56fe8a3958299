// Inference in a semi-Markov chain, from a (samples, states) table of log-likelihoods. The hidden
// pair is (state, samples left). A sequence starts with a visit, and its last may be cut short.
#pragma once

#include <cstdint>

#include "runtime/views.hpp"

namespace chronnectome {

// Logs of weights, which need not sum to one. Column d of `duration` is a visit of d + 1 samples.
struct Chain {
    Vector<const double> initial;
    Matrix<const double> transition;
    Matrix<const double> duration;

    Index states() const { return initial.size; }
};

// The rows of the table from (start, stop) are one sequence. Rows in none are left as they are.
using Spans = Matrix<const Index>;

void check_sequences(const Chain& chain, Matrix<const double> log_emission, Spans spans);

// Expected numbers of first states, of transitions, and of visits by duration.
struct Counts {
    Vector<double> initial;
    Matrix<double> transition;
    Matrix<double> duration;
};

// Returns the log-likelihood of all the sequences.
double forward_backward(const Chain& chain, Matrix<const double> log_emission, Spans spans,
                        Matrix<double> posterior, const Counts& counts, int threads);

// The most likely sequence of visits.
void viterbi(const Chain& chain, Matrix<const double> log_emission, Spans spans,
             Vector<std::int32_t> labels, int threads);

constexpr const char* impossible_sequence =
    "A sequence has probability zero: no path of allowed states and durations explains it.";

} // namespace chronnectome
