-- Half of the 95% interval for the difference of two means, with the arguments of ttp_change_freedom. Null unless each
-- has two days.
CREATE OR REPLACE MACRO ttp_change_margin(error_a, error_b, known_variance := 0) AS
sqrt(error_a['variance'] + error_b['variance'] + known_variance)
* ttp_student_t(ttp_change_freedom(error_a, error_b, known_variance := known_variance));
