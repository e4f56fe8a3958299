#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "runtime/views.hpp"

namespace chronnectome {

// SplitMix64. The standard library's distributions differ between compilers; this does not.
class Random {
  public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    std::uint64_t next() {
        std::uint64_t z = (state_ += 0x9e3779b97f4a7c15u);
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
        z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
        return z ^ (z >> 31);
    }

    template <class T> void shuffle(std::vector<T>& values) {
        for (std::size_t i = values.size(); i > 1; --i)
            std::swap(values[i - 1], values[((next() >> 32) * i) >> 32]);
    }

  private:
    std::uint64_t state_;
};

} // namespace chronnectome
