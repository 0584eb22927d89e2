-- True, or else an error that says that on_time is no share to plan for.
CREATE OR REPLACE MACRO ttp_checked_share(on_time) AS (
    SELECT
        CASE
            WHEN on_time >= 0.5 AND on_time < 1 THEN TRUE
            ELSE error(concat('on_time is a share from 0.5 to under 1, such as 0.95. It cannot be ', on_time, '.'))
        END
);
