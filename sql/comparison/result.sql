SELECT * -- noqa: AM04
FROM
    before_after(
        $corridor, $before_first, $before_last, $after_first, $after_last,
        control := $control, hours := $hours, day_types := $day_types, except_dates := $except_dates
    );
