"""The parameters and returned values that several public callables have."""

PARTS = {
    # Models
    "endog": """
        endog : array_like
            The series, with its times as its index or coordinate. NaN means not observed.
        exog : array_like, optional
            Regressors. The process is that of the regression's disturbances.""",
    "seasonal_order": """
        seasonal_order : tuple
            ``(P, Q)``, ``(P, D, Q)`` or ``(P, D, Q, s)``.""",
    "s": """
        s : int, optional
            Observations in a season. By default it is inferred from the index.""",
    "extras": """
        trend : {"c", "n", "t", "ct", "ctt"} or list
            A constant, nothing, a line, both, or a parabola too. A list has a 0 or 1 for each
            power. None is as in ARIMA: a constant, unless the order differences it away.
        box_cox : float or "auto", optional
            Power of a Box-Cox transform. Predictions come back on the data's scale.
        harmonics : dict, optional
            Pairs of sines and cosines for each period, as in ``{24: 4, 365.25: 2}``.
        volatility : {"garch", "gjr", "egarch", "aparch", "figarch"}, optional
            A model of the innovations' variance, from the package arch.
        distribution : {"normal", "t", "skewt", "ged"}, optional
            The innovations' distribution, from the same.
        noise : bool
            Whether the series is measured with white noise, of variance ``sigma2.noise``.
        censored : array_like, optional
            Marks the values that hold a limit, and not a measurement: True for below the limit, or
            -1, 0 and 1 for below, exact and above. It needs ``"robust"`` or ``"mle"``.""",
    "field": """
        field : xarray.DataArray or pandas.DataFrame
            With a dimension of time and any others, or with a column for each cell. NaN means not
            observed. A field that is backed by Dask gives a lazy map.
        dim : str
            The name of the dimension of time.
        s : float or list of float, optional
            The seasons to allow for, or 1 for none. By default the times suggest them.""",
    "of_cells": """
        robust : bool
            Whether additive outliers and fill values count as gaps.
        progress : bool, optional
            Whether to show a bar. By default, long work does in a terminal or a notebook.""",
    "new_marks": """
        censored : array_like, optional
            Marks the new values that hold a limit, as the model's own `censored` does.""",
    "dates": """
        dates : array_like, optional
            Dates of the values, if the index does not give them.
        freq : str or offset, optional
            Their frequency, if they do not show it.""",
    "missing": """
        missing : {"none", "drop", "raise"}
            With ``"drop"``, rows with missing `exog` are gaps too. ``"raise"`` refuses gaps.""",
    "data": """
        data : DataFrame, dict or array_like
            A column for each of 2 to 12 series. NaN means not observed. Rows before every series
            has begun are left out.""",
    "params": """
        params : dict, Series or array_like
            The parameters: by name, or in the order of ``param_names``.""",
    "y": """
        y : array_like
            The series. NaN means not observed.""",
    "nlags": """
        nlags : int
            The last lag.""",
    "nobs": """
        nobs : int
            How many lags, from 0.""",
    # Results
    "alpha": """
        alpha : float
            Intervals have the level ``1 - alpha``: 0.05 gives 95%.""",
    "level": """
        alpha : float
            The level of the conclusion.""",
    "steps": """
        steps : int or date
            How many steps ahead, or the last time to forecast. Holidays are skipped.
        exog : array_like or DataFrame, optional
            The regressors of those times. A model from a formula takes a frame of raw rows.""",
    "span": """
        start, end : int or label, optional
            The first and last time. The default is the whole sample. A partial date, such as a
            year, stands for all of its period.
        dynamic : bool, int or label
            From when on no later data is used: True for `start`, an offset from it, or a label.""",
    "information_set": """
        information_set : {"predicted", "smoothed"}
            Predict each value from those before it, or fill the gaps from both sides.""",
    "later_exog": """
        exog : array_like or DataFrame, optional
            The regressors of the times beyond the sample.""",
    "index": """
        index : array_like, optional
            Labels for the predictions, in place of their times.""",
    "parameter_uncertainty": """
        parameter_uncertainty : bool, optional
            Whether forecasts and dynamic predictions allow for the error in the estimates, as they
            do by default after any fit. False gives ARIMA's intervals. The points never move.""",
    "bias_adjust": """
        bias_adjust : bool
            After a Box-Cox transform, whether the points are means. Otherwise they are medians.""",
    "new_values": """
        endog, exog : array_like
            The new values, and their regressors.""",
    "keep": """
        keep : labels, slice or mask, optional
            Times whose values are real, so are never set aside.""",
    "path": """
        path : str, path or binary file
            Where to write. If that fails, a file that was there stays whole.""",
    "workers": """
        n_jobs : int, optional
            Workers, as in joblib. By default, those of the fit.
        progress : bool, optional
            Whether to show a bar. By default, as in the fit.""",
    # Plots
    "history": """
        history : int, optional
            How many of the last values to draw. By default 8 for each step, and at least 100.""",
    "fig": """
        fig : matplotlib.figure.Figure, optional
            The figure to draw on. By default, a new one.
        figsize : tuple, optional
            The size of a new figure, in inches.""",
    "ax": """
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, new ones.""",
    # What is returned
    "figure": """
        matplotlib.figure.Figure
            The figure that was drawn on.""",
    "report": """
        Report
            Tables and notes, which print as text, and also give HTML, LaTeX or CSV.""",
    "results": """
        LongMemoryResults
            The parameters, with standard errors, diagnostics, outliers and forecasts.""",
    "prediction": """
        Prediction
            The points, with their intervals, quantiles, probabilities and totals.""",
    "points": """
        pandas.Series or numpy.ndarray
            A value for each time, as pandas if the data came as pandas.""",
    "test": """
        UnitRootResult
            Its ``stat``, ``pvalue`` and ``critical_values``, and a ``summary()`` in words.""",
}
