"""Reading .mat files of version 7.3: HDF5, with every array's axes reversed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from farsa.arrays import Array
from farsa.io.files import StrPath
from farsa.io.mat.values import OBJECT_BYTES, Budget, Undecoded, as_cells, as_sparse, as_text

FAULTS = (OSError, KeyError, TypeError, AttributeError, RuntimeError)
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
NUMERIC = {"double": "f8", "single": "f4", "logical": "?", "canonical empty": "f8"}
NUMERIC |= {name: name for name in INTEGERS}


def read(path: StrPath, budget: Budget) -> dict[str, Any]:
    import h5py

    with h5py.File(path, "r") as file:
        reader = Reader(file, budget)
        names = [name for name in file if name[0] != "#"]
        variables = {name: reader.value(reader.child(file, name)) for name in names}
        if reader.has_objects:
            reader.check_is_self_contained(file)
        return variables


@dataclass
class Reader:
    file: Any
    budget: Budget
    has_objects: bool = False

    def child(self, group: Any, name: str) -> Any:
        if type(group.get(name, getlink=True)).__name__ != "HardLink":
            raise ValueError(f"{name} is a link, which MATLAB never writes")
        return group[name]

    def check_is_self_contained(self, node: Any) -> None:
        """Refuse links and data in other files, which h5py and mat-io would follow."""
        if hasattr(node, "keys"):
            for name in node:
                self.check_is_self_contained(self.child(node, name))
        elif node.external or node.is_virtual:
            raise ValueError(f"{node.name} keeps its data in another file")

    def value(self, node: Any) -> Any:
        category = node.attrs["MATLAB_class"]
        category = category.decode() if isinstance(category, bytes) else category
        if category not in (*NUMERIC, "char", "cell", "struct"):
            self.has_objects = True
            return Undecoded(node.name.lstrip("/"), category)
        if "MATLAB_sparse" in node.attrs:
            return self.sparse(node, NUMERIC[category])
        if node.attrs.get("MATLAB_empty"):  # it holds its sizes
            shape = self.array(node).ravel().tolist()
            if math.prod(shape):
                return {}  # a struct without fields
            return "" if category == "char" else np.zeros(shape, NUMERIC.get(category, object))
        if category == "struct":
            return self.struct(node)
        if category == "cell":
            return self.cells(node)
        if category == "char":
            return as_text(self.array(node))
        return self.numbers(node, NUMERIC[category])

    def array(self, node: Any) -> Array:
        self.check_is_self_contained(node)
        width = OBJECT_BYTES if node.dtype.kind == "O" else node.dtype.itemsize
        self.budget.spend(math.prod(node.shape) * width)
        return np.atleast_2d(node[()]).T

    def numbers(self, node: Any, dtype: str) -> Array:
        array = self.array(node)
        if array.dtype.names:
            return array["real"] + 1j * array["imag"]
        if array.dtype != dtype:
            self.budget.spend(array.size * np.dtype(dtype).itemsize)
        return array.astype(dtype, copy=False)

    def sparse(self, node: Any, dtype: str) -> Any:
        values, rows = np.zeros(0, dtype), np.zeros(0, np.int64)
        if "data" in node:
            values = self.numbers(self.child(node, "data"), dtype).ravel()
            rows = self.array(self.child(node, "ir")).ravel()
        starts = self.array(self.child(node, "jc")).ravel()
        return as_sparse(values, rows, starts, int(node.attrs["MATLAB_sparse"]))

    def cells(self, node: Any) -> Array:
        references = self.array(node)
        entries = [self.value(self.file[reference]) for reference in references.ravel("F")]
        return as_cells(entries, references.shape)

    def struct(self, node: Any) -> Any:
        fields = {name: self.child(node, name) for name in node}
        if all("MATLAB_class" in field.attrs for field in fields.values()):
            return {name: self.value(field) for name, field in fields.items()}
        # In an array of structs, each field is like a cell array.
        cells = [self.cells(field) for field in fields.values()]
        entries = zip(*(cell.ravel("F") for cell in cells), strict=True)
        structs = [dict(zip(fields, entry, strict=True)) for entry in entries]
        return as_cells(structs, cells[0].shape)
