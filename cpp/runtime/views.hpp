#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace chronnectome {

using Index = std::ptrdiff_t;

// Contiguous values owned by someone else.
template <class T> struct Vector {
    T* data;
    Index size;

    T& operator[](Index i) const { return data[i]; }
    T* begin() const { return data; }
    T* end() const { return data + size; }
};

// Contiguous row-major values owned by someone else.
template <class T> struct Matrix {
    T* data;
    Index rows;
    Index cols;

    T* operator[](Index row) const { return data + row * cols; }
};

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

} // namespace chronnectome
