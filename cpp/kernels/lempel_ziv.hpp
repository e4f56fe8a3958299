#pragma once

#include <cstdint>

#include "runtime/views.hpp"

namespace chronnectome {

// The number of finished LZ76 phrases, in linear time for a small alphabet. A negative symbol is a
// break: no phrase or match crosses it, and a phrase that it cuts short is not counted.
Index lempel_ziv_phrases(Vector<const std::int32_t> symbols);

} // namespace chronnectome
