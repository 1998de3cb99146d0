"""Every work that the code or the manual cites, by author and year."""

WORKS = {
    "Ammar and Gragg 1988": (
        "Ammar, G. S. and Gragg, W. B. (1988). Superfast solution of real positive definite "
        "Toeplitz systems. SIAM Journal on Matrix Analysis and Applications 9, 61-76."
    ),
    "Baillie, Chung and Tieslau 1996": (
        "Baillie, R. T., Chung, C.-F. and Tieslau, M. A. (1996). Analysing inflation by the "
        "fractionally integrated ARFIMA-GARCH model. Journal of Applied Econometrics 11, 23-40."
    ),
    "Bates and Granger 1969": (
        "Bates, J. M. and Granger, C. W. J. (1969). The combination of forecasts. Operational "
        "Research Quarterly 20, 451-468."
    ),
    "Berndt, Hall, Hall and Hausman 1974": (
        "Berndt, E. R., Hall, B. H., Hall, R. E. and Hausman, J. A. (1974). Estimation and "
        "inference in nonlinear structural models. Annals of Economic and Social Measurement 3, "
        "653-665."
    ),
    "Bollerslev and Wooldridge 1992": (
        "Bollerslev, T. and Wooldridge, J. M. (1992). Quasi-maximum likelihood estimation and "
        "inference in dynamic models with time-varying covariances. Econometric Reviews 11, "
        "143-172."
    ),
    "Chen and Liu 1993": (
        "Chen, C. and Liu, L.-M. (1993). Joint estimation of model parameters and outlier effects "
        "in time series. Journal of the American Statistical Association 88, 284-297."
    ),
    "Choy 2001": "Choy (2001), on SODA for ARMA models, as cited in the GARMA paper.",
    "Cobb 1978": (
        "Cobb, G. W. (1978). The problem of the Nile: conditional solution to a changepoint "
        "problem. Biometrika 65, 243-251."
    ),
    "Dempster, Laird and Rubin 1977": (
        "Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete "
        "data via the EM algorithm. Journal of the Royal Statistical Society B 39, 1-38."
    ),
    "Dickey, Hasza and Fuller 1984": (
        "Dickey, D. A., Hasza, D. P. and Fuller, W. A. (1984). Testing for unit roots in seasonal "
        "time series. Journal of the American Statistical Association 79, 355-367."
    ),
    "Diebold and Mariano 1995": (
        "Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of "
        "Business and Economic Statistics 13, 253-263."
    ),
    "Dunn and Smyth 1996": (
        "Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. Journal of "
        "Computational and Graphical Statistics 5, 236-244."
    ),
    "Durbin and Koopman 2001": (
        "Durbin, J. and Koopman, S. J. (2001). Time Series Analysis by State Space Methods. Oxford "
        "University Press."
    ),
    "Durbin and Koopman 2002": (
        "Durbin, J. and Koopman, S. J. (2002). A simple and efficient simulation smoother for "
        "state space time series analysis. Biometrika 89, 603-615."
    ),
    "Engle 1982": (
        "Engle, R. F. (1982). Autoregressive conditional heteroscedasticity with estimates of the "
        "variance of United Kingdom inflation. Econometrica 50, 987-1007."
    ),
    "Fajardo 2011": (
        "Fajardo Molinares, F. A. (2011). Estimação robusta de processos ARFIMA. Doctoral thesis, "
        "Universidade Federal de Minas Gerais."
    ),
    "Fajardo, Reisen and Cribari-Neto 2009": (
        "Fajardo, F., Reisen, V. A. and Cribari-Neto, F. (2009). Robust estimation in long-memory "
        "processes under additive outliers. Journal of Statistical Planning and Inference 139, "
        "2511-2525."
    ),
    "Fernández and Steel 1998": (
        "Fernández, C. and Steel, M. F. J. (1998). On Bayesian modeling of fat tails and skewness. "
        "Journal of the American Statistical Association 93, 359-371."
    ),
    "Fiacco and McCormick 1966": (
        "Fiacco, A. V. and McCormick, G. P. (1966). Extensions of SUMT for nonlinear programming: "
        "equality constraints and extrapolation. Management Science 12."
    ),
    "Fox and Taqqu 1986": (
        "Fox, R. and Taqqu, M. S. (1986). Large-sample properties of parameter estimates for "
        "strongly dependent stationary Gaussian time series. Annals of Statistics 14, 517-532."
    ),
    "Geweke and Porter-Hudak 1983": (
        "Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long memory "
        "time series models. Journal of Time Series Analysis 4, 221-238."
    ),
    "Gneiting and Raftery 2007": (
        "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and "
        "estimation. Journal of the American Statistical Association 102, 359-378."
    ),
    "Granger and Joyeux 1980": (
        "Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series "
        "models and fractional differencing. Journal of Time Series Analysis 1, 15-29."
    ),
    "Graybill 1980": (
        "Graybill, D. A. (1980). Ring widths of a bristlecone pine in Methuselah Walk, California. "
        "The data set treering, in R's package datasets."
    ),
    "Hall and Sheather 1988": (
        "Hall, P. and Sheather, S. J. (1988). On the distribution of a studentized quantile. "
        "Journal of the Royal Statistical Society B 50, 381-391."
    ),
    "Harrison and Stevens 1976": (
        "Harrison and Stevens (1976), on forecasts that mix over kinds of change. Its other "
        "details are unchecked."
    ),
    "Harvey 1990": (
        "Harvey, A. C. (1990). Forecasting, Structural Time Series Models and the Kalman Filter. "
        "Cambridge University Press."
    ),
    "Harvey, Leybourne and Newbold 1997": (
        "Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction mean "
        "squared errors. International Journal of Forecasting 13, 281-291."
    ),
    "Hosking 1980": (
        "Hosking, J. R. M. (1980). The multivariate portmanteau statistic. Journal of the American "
        "Statistical Association 75, 602-608."
    ),
    "Hosking 1981": "Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.",
    "Hosking and Wallis 1987": (
        "Hosking, J. R. M. and Wallis, J. R. (1987). Parameter and quantile estimation for the "
        "generalized Pareto distribution. Technometrics 29, 339-349."
    ),
    "Hou and Perron 2014": (
        "Hou, J. and Perron, P. (2014). Modified local Whittle estimator for long memory processes "
        "in the presence of low frequency (and other) contaminations. Journal of Econometrics "
        "182, 309-328."
    ),
    "Hunter 1976": (
        "Hunter, D. (1976). An upper bound for the probability of a union. Journal of Applied "
        "Probability 13, 597-603."
    ),
    "Hurst 1951": (
        "Hurst, H. E. (1951). Long-term storage capacity of reservoirs. Transactions of the "
        "American Society of Civil Engineers 116, 770-799."
    ),
    "Hurvich and Deo 1999": (
        "Hurvich, C. M. and Deo, R. S. (1999). Plug-in selection of the number of frequencies in "
        "regression estimates of the memory parameter of a long-memory time series. Journal of "
        "Time Series Analysis 20, 331-341."
    ),
    "Hurvich, Moulines and Soulier 2005": (
        "Hurvich, C. M., Moulines, E. and Soulier, P. (2005). Estimating long memory in "
        "volatility. Econometrica 73, 1283-1328."
    ),
    "Hylleberg, Engle, Granger and Yoo 1990": (
        "Hylleberg, S., Engle, R. F., Granger, C. W. J. and Yoo, B. S. (1990). Seasonal "
        "integration and cointegration. Journal of Econometrics 44, 215-238."
    ),
    "Hyndman and Koehler 2006": (
        "Hyndman, R. J. and Koehler, A. B. (2006). Another look at measures of forecast accuracy. "
        "International Journal of Forecasting 22."
    ),
    "Jarque and Bera 1980": (
        "Jarque, C. M. and Bera, A. K. (1980). Efficient tests for normality, homoscedasticity and "
        "serial independence of regression residuals. Economics Letters 6, 255-259."
    ),
    "Johansen 1995": (
        "Johansen, S. (1995). Likelihood-Based Inference in Cointegrated Vector Autoregressive "
        "Models. Oxford University Press."
    ),
    "Johansen and Nielsen 2012": (
        "Johansen, S. and Nielsen, M. Ø. (2012). Likelihood inference for a fractionally "
        "cointegrated vector autoregressive model. Econometrica 80, 2667-2732."
    ),
    "Jones, Nielsen and Popiel 2014": (
        "Jones, M. E. C., Nielsen, M. Ø. and Popiel, M. K. (2014). A fractionally cointegrated VAR "
        "analysis of economic voting and political support. Canadian Journal of Economics 47, "
        "1078-1130."
    ),
    "Kailath and Sayed 1995": (
        "Kailath, T. and Sayed, A. H. (1995). Displacement structure: theory and applications. "
        "SIAM Review 37, 297-386."
    ),
    "Kaiser and Maravall 1999": (
        "Kaiser, R. and Maravall, A. (1999). Seasonal outliers in time series. Banco de España, "
        "working paper 9915."
    ),
    "Koutsoyiannis 2003": (
        "Koutsoyiannis, D. (2003). Climate change, the Hurst phenomenon, and hydrological "
        "statistics. Hydrological Sciences Journal 48, 3-24."
    ),
    "Ljung and Box 1978": (
        "Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series models. "
        "Biometrika 65, 297-303."
    ),
    "Ma and Genton 2000": (
        "Ma, Y. and Genton, M. G. (2000). Highly robust estimation of the autocovariance function. "
        "Journal of Time Series Analysis 21, 663-684."
    ),
    "Ma and Genton 2001": (
        "Ma, Y. and Genton, M. G. (2001). Highly robust estimation of dispersion matrices. Journal "
        "of Multivariate Analysis 78, 11-36."
    ),
    "MacKinnon and Nielsen 2014": (
        "MacKinnon, J. G. and Nielsen, M. Ø. (2014). Numerical distribution functions of "
        "fractional unit root and cointegration tests. Journal of Applied Econometrics 29, "
        "161-171."
    ),
    "Masreliez 1975": (
        "Masreliez, C. J. (1975). Approximate non-Gaussian filtering with linear state and "
        "observation relations. IEEE Transactions on Automatic Control 20, 107-110."
    ),
    "McCulloch and Kwon 1993": (
        "McCulloch, J. H. and Kwon, H. C. (1993). U.S. term structure data, 1947-1991. Ohio State "
        "University, working paper 93-6."
    ),
    "Mishkin 1992": (
        "Mishkin, F. S. (1992). Is the Fisher effect for real? Journal of Monetary Economics 30, "
        "195-215."
    ),
    "Olsen 1978": (
        "Olsen, R. J. (1978). Note on the uniqueness of the maximum likelihood estimator for the "
        "Tobit model. Econometrica 46, 1211-1215."
    ),
    "Patterson and Thompson 1971": (
        "Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block information when block "
        "sizes are unequal. Biometrika 58, 545-554."
    ),
    "Peng and others 1994": (
        "Peng, C.-K., Buldyrev, S. V., Havlin, S., Simons, M., Stanley, H. E. and Goldberger, A. "
        "L. (1994). Mosaic organization of DNA nucleotides. Physical Review E 49."
    ),
    "Pettitt 1979": (
        "Pettitt, A. N. (1979). A non-parametric approach to the change-point problem. Applied "
        "Statistics 28, 126-135."
    ),
    "Pino 1990": (
        "Pino, F. A. (1990). Estimação L1 em modelos ARMA. Doctoral thesis, Universidade de São "
        "Paulo."
    ),
    "Porter-Hudak 1990": (
        "Porter-Hudak, S. (1990). An application of the seasonal fractionally differenced model to "
        "the monetary aggregates. Journal of the American Statistical Association 85, 338-344."
    ),
    "Powell 1978": (
        "Powell, M. J. D. (1978). A fast algorithm for nonlinearly constrained optimization "
        "calculations. Lecture Notes in Mathematics 630, 144-157."
    ),
    "Qu 2011": (
        "Qu, Z. (2011). A test against spurious long memory. Journal of Business and Economic "
        "Statistics 29, 423-438."
    ),
    "Reisen 1994": (
        "Reisen, V. A. (1994). Estimation of the fractional difference parameter in the ARIMA(p, "
        "d, q) model using the smoothed periodogram. Journal of Time Series Analysis 15, 335-350."
    ),
    "Reisen and Fajardo": (
        "Reisen, V. A. and Fajardo, F. A. Robust estimation in time series with long and short "
        "memory properties. Undated manuscript, Universidade Federal do Espírito Santo."
    ),
    "Robinson 1995": (
        "Robinson, P. M. (1995). Gaussian semiparametric estimation of long range dependence. "
        "Annals of Statistics 23, 1630-1661."
    ),
    "Rousseeuw and Croux 1993": (
        "Rousseeuw, P. J. and Croux, C. (1993). Alternatives to the median absolute deviation. "
        "Journal of the American Statistical Association 88, 1273-1283."
    ),
    "Schluter and Trede 2008": (
        "Schluter and Trede (2008), on outliers in heavy-tailed distributions. Its other details "
        "are unchecked."
    ),
    "Schwarz 1978": (
        "Schwarz, G. (1978). Estimating the dimension of a model. Annals of Statistics 6, 461-464."
    ),
    "Shimotsu 2007": (
        "Shimotsu, K. (2007). Gaussian semiparametric estimation of multivariate fractionally "
        "integrated processes. Journal of Econometrics 137, 277-310."
    ),
    "Shimotsu 2010": (
        "Shimotsu, K. (2010). Exact local Whittle estimation of fractional integration with "
        "unknown mean and time trend. Econometric Theory 26, 501-540."
    ),
    "Shimotsu and Phillips 2005": (
        "Shimotsu, K. and Phillips, P. C. B. (2005). Exact local Whittle estimation of fractional "
        "integration. Annals of Statistics 33, 1890-1933."
    ),
    "Sowell 1992": (
        "Sowell, F. (1992). Maximum likelihood estimation of stationary univariate fractionally "
        "integrated time series models. Journal of Econometrics 53, 165-188."
    ),
    "Srinivas and Srinivasan 2005": (
        "Srinivas, V. V. and Srinivasan, K. (2005). Hybrid moving block bootstrap for stochastic "
        "simulation of multi-site multi-season streamflows. Journal of Hydrology 302, 307-330."
    ),
    "The GARMA paper": (
        "The GARMA paper: a manuscript in Portuguese on k-factor GARMA processes with additive and "
        "innovation outliers. Our copy has no title, author or date, and we could not trace them."
    ),
    "Wald 1943": (
        "Wald, A. (1943). Tests of statistical hypotheses concerning several parameters when the "
        "number of observations is large. Transactions of the American Mathematical Society 54, "
        "426-482."
    ),
    "White 1982": (
        "White, H. (1982). Maximum likelihood estimation of misspecified models. Econometrica 50, "
        "1-25."
    ),
    "Wilks 2016": (
        "Wilks, D. S. (2016). The stippling shows statistically significant grid points. Bulletin "
        "of the American Meteorological Society 97, 2263-2273."
    ),
    "Woodward and others 1998": (
        "Woodward, W., Cheng, Q. and Gray, H. (1998). A k-factor GARMA long-memory model. Journal "
        "of Time Series Analysis 19, 485-504."
    ),
    "Zamprogno 2004": (
        "Zamprogno, B. (2004). Estimação e testes de processos estacionários e não estacionários "
        "sazonais com longa dependência. Master's dissertation, Universidade Federal de "
        "Pernambuco."
    ),
}
