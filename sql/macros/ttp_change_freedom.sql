-- Welch's degrees of freedom for the difference of two means, from each one's ttp_mean_error. known_variance is any
-- further variance that is assumed and not estimated. They are rounded down, and at most 1,000.
CREATE OR REPLACE MACRO ttp_change_freedom(error_a, error_b, known_variance := 0) AS
floor(1e-9 + least(
    1000,
    (error_a['variance'] + error_b['variance'] + known_variance) ** 2
    / nullif(error_a['variance'] ** 2 / error_a['freedom'] + error_b['variance'] ** 2 / error_b['freedom'], 0)
));
