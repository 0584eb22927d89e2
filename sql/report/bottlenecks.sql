-- For one day type, in one period of the day or in all. The macro's order is kept, since demand may weigh it.
-- With demand, the trips and their mean delay are its own, as delay_hours and delay_share are.
-- @day_type, period: As in link_days.
-- @trips, mean_delay_s: How many trips drive over it, and their mean time on it over free flow.
-- @match_confidence: The confidence of its match to the map, from 0 to 1.
WITH ranked AS (
    SELECT
        *,
        row_number() OVER () AS place
    FROM bottlenecks($first_date, $last_date, day_types := [$day_type], periods := $periods)
)

SELECT
    $day_type AS day_type,
    coalesce(list_extract($periods::VARCHAR[], 1), 'all') AS period,
    ranked.link_id,
    ranked.road,
    coalesce(round(ranked.vehicles)::BIGINT, ranked.journeys) AS trips,
    round(coalesce(3600 * ranked.delay_hours / nullif(ranked.vehicles, 0), ranked.mean_delay_s), 1) AS mean_delay_s,
    round(ranked.delay_hours, 1) AS delay_hours,
    round(nullif(ranked.delay_share, 'nan'), 4) AS delay_share,
    round(ranked.observed_share, 3) AS observed_share,
    round(link_matches.confidence, 2) AS match_confidence,
    ranked.is_thin
FROM ranked
LEFT JOIN link_matches ON ranked.link_id = link_matches.link_id AND link_matches.month = $month
ORDER BY ranked.place;
