-- The moment, in seconds since 1970, that each timestamp means in each of the links' zones. A time that happened twice
-- means the first, since rows come in no order that could tell them apart. A timestamp that marks the end of its
-- interval is moved 30 s back, into it, which also allows for one that is written a little late. One that marks the
-- start, in a feed that keeps to the five-minute marks, is moved up to a mark that it misses by 5 s or less. A feed
-- whose stamps all end in :59 means the interval before.
WITH zones AS (
    SELECT DISTINCT
        zone,
        timezone
    FROM spelled_ids
),

walls AS (
    SELECT
        times.date,
        times.time,
        times.minutes,
        times.is_own,
        times.offset_s,
        zones.zone,
        zones.timezone,
        days.day + to_seconds(times.after_midnight_s) AS wall,
        epoch(wall)::BIGINT AS wall_s,
        wall_s BETWEEN $start_s - 2 * 86400 AND $end_s + 2 * 86400 AS is_near -- noqa: RF02
    FROM spelled_times AS times
    LEFT JOIN days ON times.spelled_day = days.spelled_day
    CROSS JOIN zones
),

-- The offsets a day before and a day after give the two moments that it could be.
guesses AS (
    SELECT
        *,
        CASE WHEN is_near AND offset_s IS null THEN [
            epoch(timezone(timezone, wall - INTERVAL 1 DAY))::BIGINT + 86400,
            epoch(timezone(timezone, wall + INTERVAL 1 DAY))::BIGINT - 86400
        ] END AS guesses_s,
        list_filter(
            guesses_s,
            LAMBDA guess_s: timezone(timezone, to_timestamp(guess_s)) = wall
            -- An interval may end just as the clocks change, and be stamped by the old time.
            OR ($marks_end AND timezone(timezone, to_timestamp(guess_s - 1)) = wall - INTERVAL 1 SECOND)
        ) AS fits_s
    FROM walls
),

written AS (
    SELECT
        *,
        coalesce(wall_s - offset_s, list_min(fits_s)) AS written_s,
        written_s % 300 AS past_mark_s,
        is_near AND list_contains($train_dates::DATE[], timezone($timezone, to_timestamp(written_s))::DATE)
            AS is_written_in_training
    FROM guesses
),

marked AS (
    SELECT
        *,
        count(DISTINCT if(past_mark_s <= 5, written_s, null)) OVER split
        >= greatest(3, 0.15 * count(DISTINCT written_s) OVER split) AS is_kept_to
    FROM written
    WINDOW split AS (PARTITION BY is_near, is_written_in_training)
)

SELECT
    date,
    time,
    minutes,
    is_own,
    zone,
    wall,
    offset_s IS NOT null AS has_offset,
    written_s + CASE
        WHEN $marks_end THEN -30
        WHEN is_kept_to AND past_mark_s >= 295 THEN 300 - past_mark_s
        ELSE 0
    END AS moment_s,
    coalesce(list_unique(fits_s) > 1, false) AS happened_twice,
    coalesce(is_near AND list_contains($train_dates::DATE[], timezone($timezone, to_timestamp(moment_s))::DATE), false)
        AS is_training,
    CASE
        WHEN wall IS null THEN 'unreadable_time'
        WHEN NOT is_near THEN 'other_month'
        WHEN moment_s IS null THEN 'nonexistent_time'
        -- The hour beside the month may hold a reading that lasts into it.
        WHEN moment_s <= $start_s - 3600 OR moment_s >= $end_s + if($marks_end, 3600, 0) THEN 'other_month'
    END AS problem
FROM marked;
