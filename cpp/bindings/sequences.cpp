#include "bindings/bindings.hpp"
#include "kernels/lempel_ziv.hpp"

namespace chronnectome {

void register_sequences(py::module_& module) {
    module.def("lempel_ziv_phrases", [](const Array<std::int32_t>& symbols) {
        return run([view = vector_view(symbols)](int) { return lempel_ziv_phrases(view); });
    });
}

} // namespace chronnectome
