-- The two-sided p-value of Student's t. Wallace's (1959) formula turns t into a normal deviate, whose tail is by
-- Börjesson and Sundberg's (1979).
CREATE OR REPLACE MACRO ttp_chance(t, freedom) AS
list_transform(
    [(8 * freedom + 1) / (8 * freedom + 3) * sqrt(freedom * ln(1 + t ** 2 / freedom))],
    LAMBDA z: sqrt(2 / pi()) * exp(-z * z / 2) / (0.661 * z + 0.339 * sqrt(z * z + 5.51))
)[1];
