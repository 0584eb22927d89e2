-- True if every published month of a span has demand. Or else an error, since a total would leave the others out.
CREATE OR REPLACE MACRO ttp_checked_demand(first_date, last_date) AS
CASE
    WHEN ttp_checked_span(first_date, last_date) AND len(ttp_months_without_demand(first_date, last_date)) = 0 THEN TRUE
    ELSE error(concat(
        'There is no demand for ', array_to_string(ttp_months_without_demand(first_date, last_date), ', '),
        '. Set demand.file in the study, and run the month again.'
    ))
END;
