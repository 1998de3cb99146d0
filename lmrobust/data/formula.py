"""Patsy formulas. A formula is code, so it is only ever evaluated here."""

import ast
import importlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy

from lmrobust._types import FloatArray
from lmrobust.data.future_rows import is_unlabelled
from lmrobust.data.values import as_frame


def _names_in(terms: Any) -> tuple[set[str], set[str]]:
    """Those whose values patsy's `terms` use, and those of which they use the index."""
    trees = [ast.parse(factor.code, mode="eval") for term in terms for factor in term.factors]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    indexed = {n.value for n in nodes if isinstance(n, ast.Attribute) and n.attr == "index"}
    quoted = [n.args[0] for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == "Q"]
    names: dict[Any, Any] = {node: node.id for node in nodes if isinstance(node, ast.Name)}
    names |= {node: node.value for node in quoted if isinstance(node, ast.Constant)}
    return {v for k, v in names.items() if k not in indexed}, {names.get(k, "") for k in indexed}


class Formula:
    """A formula, the columns that it was applied to, and the other names that it uses.

    The last so many rows were `appended`. Centres and categories are those of the others.
    """

    def __init__(
        self,
        text: str,
        frame: pd.DataFrame,
        names: Mapping[str, Any],
        trusted: bool = True,
        appended: int = 0,
    ) -> None:
        try:
            sides = patsy.ModelDesc.from_formula(text)
            left, right = _names_in(sides.lhs_termlist), _names_in(sides.rhs_termlist)
        except (patsy.PatsyError, SyntaxError) as error:
            raise ValueError(f"The formula {text!r} cannot be used: {error}") from error
        words = set().union(*left, *right)
        self.text, self.trusted, self.reads_index = text, trusted, bool(right[1])
        self.frame = _plain_dtypes(frame[[name for name in frame.columns if name in words]])
        self.names = {word: names[word] for word in sorted(words - set(frame)) if word in names}
        self.needs_no_rows = not right[0] & set(frame)  # the index alone makes the regressors
        self._only_for_index = (right[1] - right[0]) & set(frame)
        self._designs: Any = None
        self.appended = appended

    def portable_names(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The names that pickle can hold as they are, and the modules, which it cannot, by name."""
        modules = {k: v.__name__ for k, v in self.names.items() if isinstance(v, ModuleType)}
        return {k: v for k, v in self.names.items() if k not in modules}, modules

    def with_names(self, others: dict[str, Any], modules: dict[str, str]) -> "Formula":
        """This formula with what `portable_names` gave."""
        names = others | {k: importlib.import_module(v) for k, v in modules.items()}
        return Formula(self.text, self.frame, names, self.trusted, self.appended)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "names": self.portable_names(), "_designs": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.names = self.with_names(*state["names"]).names

    @property
    def designs(self) -> Any:
        if not self.trusted:
            raise ValueError(
                f"This result was loaded without its formula, {self.text!r}, which is code. If "
                "you trust the file, load it with trust_formula=True. Otherwise pass the columns "
                "of the design matrix as exog."
            )
        if self._designs is None:
            environment = patsy.EvalEnvironment([self.names, {"np": np, "pd": pd}])
            first = self.frame.iloc[: len(self.frame) - self.appended]
            try:
                self._designs = patsy.incr_dbuilders(self.text, lambda: iter([first]), environment)
            except patsy.PatsyError as error:
                raise ValueError(f"The formula {self.text!r} cannot be used: {error}") from error
        return self._designs

    @property
    def has_intercept(self) -> bool:
        return "Intercept" in self.designs[1].column_names

    @property
    def terms(self) -> dict[str, str]:
        """The term that each column of the design comes from."""
        design = self.designs[1]
        slices = design.term_name_slices.items()
        return {column: term for term, part in slices for column in design.column_names[part]}

    def factor(self, term_name: str) -> tuple[list[Any], pd.DataFrame]:
        """The levels of a categorical term, and each one's row in its columns of the design."""
        design = self.designs[1]
        codings = {term.name(): parts[0] for term, parts in design.term_codings.items()}
        factors = {
            k: c for k, c in codings.items() if len(c.factors) == len(c.contrast_matrices) == 1
        }
        if term_name not in factors:
            raise ValueError(f"{term_name!r} is no factor of the formula. It has {list(factors)}.")
        ((factor, contrasts),) = factors[term_name].contrast_matrices.items()
        columns = design.column_names[design.term_name_slices[term_name]]
        levels = list(design.factor_infos[factor].categories)
        return levels, pd.DataFrame(contrasts.matrix, columns=columns)

    def is_raw(self, rows: Any) -> bool:
        """Whether `rows` has every column that the formula was first given."""
        return set(self.frame.columns) <= set(getattr(rows, "columns", ()))

    def response(self, rows: Any) -> pd.DataFrame:
        return self._build(self.designs[0], rows)

    def regressors(self, rows: Any) -> pd.DataFrame | None:
        """The design matrix of `rows`, without the intercept."""
        if self.designs[1].column_names in ([], ["Intercept"]):
            return None
        return self._build(self.designs[1], rows).drop(columns="Intercept", errors="ignore")

    def sides(self, rows: Any) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Of a whole series. The first values, which a lag has no regressor for, are gaps."""
        response, regressors = self.response(rows), self.regressors(rows)
        if regressors is not None and regressors.iloc[:1].isna().any(axis=None) and self.has_lags:
            response.iloc[: int(regressors.notna().all(axis=1).to_numpy().argmax())] = np.nan
        return response, regressors

    @cached_property
    def _last_row(self) -> FloatArray | None:
        """Of the regressors, if they read earlier rows, as a lag does."""
        if self.needs_no_rows or (whole := self.regressors(self.frame)) is None:
            return None
        last = whole.to_numpy()[-1]
        with suppress(ValueError):
            alone = self._build(self.designs[1], self.frame.iloc[-1:])[whole.columns].to_numpy()[0]
            return None if np.allclose(alone, last, 1e-12, 0, equal_nan=True) else last
        return last

    @property
    def has_lags(self) -> bool:
        return self._last_row is not None

    def leads_up_to(self, row: FloatArray) -> bool:
        """Whether it has lags, and its own rows are the ones that end in these regressors."""
        last = self._last_row
        return last is not None and np.allclose(last, row, 1e-12, 0, equal_nan=True)

    def followed_by(self, rows: Any) -> "Formula":
        """With later raw `rows`. A column that they lack is missing there."""
        rows, old = as_frame(rows, "The data of a formula"), self.frame
        if rows.index.dtype != old.index.dtype or is_unlabelled(rows.index):
            whole = pd.concat((old, rows), ignore_index=True)
        else:
            whole = pd.concat((old[~old.index.isin(rows.index)], rows))
        appended = len(whole) - len(old) + self.appended
        return Formula(self.text, whole[old.columns], self.names, self.trusted, max(appended, 0))

    def later_regressors(self, rows: Any) -> pd.DataFrame:
        """Of `rows` that follow its own."""
        index = as_frame(rows, "The data of a formula").index
        whole = self.regressors(self.followed_by(rows).frame)
        assert whole is not None
        return whole.iloc[len(whole) - len(index) :].set_axis(index)

    def _build(self, design: Any, rows: Any) -> pd.DataFrame:
        frame, missing = _plain_dtypes(as_frame(rows, "The data of a formula")), _KeepRows()
        for name in self._only_for_index - set(frame.columns):
            frame[name] = np.nan
        try:
            (matrix,) = patsy.build_design_matrices([design], frame, NA_action=missing)
        except patsy.PatsyError as error:
            raise ValueError(f"The data do not fit the formula {self.text!r}: {error}") from error
        if missing.rows.size != len(frame):
            raise ValueError(f"The formula {self.text!r} does not give a value for each row.")
        values = np.full((len(frame), matrix.shape[1]), np.nan)
        values[~missing.rows] = matrix
        return pd.DataFrame(values, frame.index, design.column_names)


class _KeepRows(patsy.NAAction):
    """Patsy drops the rows with a missing value. This says which, so they come back as NaN."""

    rows = np.empty(0, bool)

    def handle_NA(self, values: Any, is_NAs: Any, origins: Any) -> Any:  # noqa: N802
        self.rows = np.any(is_NAs, axis=0)
        return super().handle_NA(values, is_NAs, origins)


def _plain_dtypes(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy without the nullable and Arrow dtypes, which patsy cannot read."""
    frame = frame.copy()
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, np.dtype | pd.CategoricalDtype | pd.DatetimeTZDtype | pd.PeriodDtype):
            continue
        column = frame[name]
        if dtype.kind in "biuf":
            plain = float if column.hasnans else dtype.numpy_dtype
            frame[name] = column.astype(plain)
        else:
            frame[name] = column.astype(object).where(column.notna(), None)
    return frame
