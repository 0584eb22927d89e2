-- The advice of a range of months, and how it fared. A month from before driven times has none.
SELECT
    * EXCLUDE (times_s, next_times_s), -- noqa: AM04
    round(allow_s - typical_s, 1) AS slack_s
FROM ttp_advice($first, $last, 0.95);
