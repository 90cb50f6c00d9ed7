"""A Numba pipeline for functions that only kernels call.

Numba optimises every function and makes machine code of it, together with all that it calls. A step five
calls deep is so compiled six times, and only the last is used. This pipeline leaves all that to the kernel.
It relies on Numba's internals, so it is used only with the releases that it is known to work with.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler

from wfst.version import is_known_numba


def pipeline_options() -> dict[str, Any]:
    """For `numba.njit`. Empty if this Numba is not known."""
    if not is_known_numba(numba.version_info.short):
        return {}

    class Library(codegen.JITCodeLibrary):  # type: ignore[misc]
        _final_module: Any

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            # Callers link the whole module. The engine gets only the variables that Numba will look up.
            self._finalized = True
            self._get_module_for_linking()
            self._finalized = False
            names = [each.name for each in self._final_module.global_variables if "NumbaEnv" in each.name]
            stub = str(self._codegen._create_empty_module(self.name))
            stub += "".join(f'\n@"{name}" = common global i8* null' for name in names)
            self._final_module = binding.parse_assembly(stub)
            super()._finalize_final_module()

    class Pipeline(compiler.Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}
