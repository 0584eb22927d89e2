-- Each distinct timestamp, cut into its date as written, the seconds after that midnight, and its UTC offset if any.
WITH spellings AS (
    SELECT
        date,
        time,
        minutes,
        bool_or(NOT is_neighbour) AS is_own,
        try_cast(if(date != '' AND minutes = -1, regexp_extract(time, '^(\d{1,4})([.,]0)?$', 1), null) AS INTEGER)
            AS number
    FROM staged
    GROUP BY date, time, minutes
),

joined AS (
    SELECT
        *,
        -- A spreadsheet gives a date a midnight, and a time of day a date in 1899 or a fraction of a day.
        regexp_replace(date, '[T ]+\d\d?:\d\d.*$|\.0+$', '') AS date_only,
        -- Whole numbers beside a date are hours, unless larger ones show them to be periods or minutes.
        CASE WHEN quantile_disc(number, 0.9) OVER () <= 24 AND number <= 24 THEN number END AS hour_number,
        CASE
            WHEN hour_number IS NOT null THEN hour_number || ':00'
            WHEN regexp_full_match(time, '0(\.\d+)?')
                THEN (TIME '00:00' + to_seconds(round(time::DOUBLE * 86400)))::VARCHAR
            ELSE regexp_replace(time, '^(1899-12-3[01]|1900-01-0[01])[T ]', '')
        END AS time_only,
        upper(CASE
            WHEN minutes != -1 THEN date_only
            WHEN date != '' AND regexp_matches(time_only, '^\d\d?(:\d\d|\.\d\d(\.\d\d)?$)')
                THEN date_only || ' ' || time_only
            ELSE time
        END) AS text
    FROM spellings
),

punctuated AS (
    SELECT
        date,
        time,
        minutes,
        is_own,
        hour_number,
        CASE
            -- Seconds, milliseconds, microseconds or nanoseconds since 1970.
            WHEN regexp_full_match(text, '1\d{9}(\d{3}|\d{6}|\d{9})?(\.\d+)?')
                THEN make_timestamp(text[:10]::BIGINT * 1000000) || 'Z'
            -- A spreadsheet's days since 1899.
            WHEN regexp_full_match(text, '[3-6]\d{4}([.,]\d+)?')
                THEN (TIMESTAMP '1899-12-30' + to_seconds(round(replace(text, ',', '.')::DOUBLE * 86400)))::VARCHAR
            WHEN regexp_matches(text, '^\d{8}[T _]?\d{6}')
                THEN regexp_replace(text, '^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)', '\1 \2:\3:\4')
            ELSE regexp_replace(text, '^(\d{8})[T _]?(\d\d)(\d\d)', '\1 \2:\3')
        END AS text
    FROM joined
),

cut AS (
    SELECT
        *,
        regexp_extract(
            regexp_replace(text, '[\s\p{Zs}]+', ' ', 'g'),
            '^(.*?\d)(?:(?:[T_]|,? (?:AT )?)(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)? ?(?:([AP])\.?M\.?)?'
            || ' ?(Z|UTC|GMT)?(?:([+-])(\d\d?):?(\d\d)?)?(?: UTC|\[.*\])?)?$',
            ['day', 'hour', 'minute', 'second', 'half', 'utc', 'sign', 'offset_hours', 'offset_minutes']
        ) AS part
    FROM punctuated
),

numbered AS (
    SELECT
        *,
        coalesce(try_cast(part['hour'] AS INTEGER), 0) AS hour,
        coalesce(try_cast(part['minute'] AS INTEGER), 0) AS minute,
        coalesce(try_cast(part['second'] AS INTEGER), 0) AS second,
        try_cast(part['offset_hours'] AS INTEGER) * 3600
        + coalesce(try_cast(part['offset_minutes'] AS INTEGER), 0) * 60 AS offset_size_s
    FROM cut
)

SELECT
    date,
    time,
    minutes,
    is_own,
    hour_number,
    part['day'] AS spelled_day,
    CASE
        WHEN minutes >= 0 THEN minutes::INTEGER * 60
        WHEN minutes = -2 OR minute > 59 OR second > 59 OR offset_size_s > 14 * 3600 THEN null
        WHEN part['half'] = '' AND hour <= 24 THEN hour * 3600 + minute * 60 + second
        WHEN part['half'] != '' AND hour <= 12
            THEN (hour % 12 + if(part['half'] = 'P', 12, 0)) * 3600 + minute * 60 + second
    END AS after_midnight_s,
    CASE
        WHEN part['sign'] = '-' THEN -offset_size_s
        WHEN part['sign'] = '+' THEN offset_size_s
        WHEN part['utc'] != '' THEN 0
    END AS offset_s
FROM numbered;
