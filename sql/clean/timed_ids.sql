-- Links that keep the same zone and intervals share a rhythm, so that a timestamp is worked out once for all of them.
WITH timed AS (
    SELECT
        ids.spelled_id,
        ids.link,
        ids.zone,
        ids.length_m,
        ids.matched_length_m,
        ids.drawn_length_m,
        coalesce(intervals.training_minutes, 15) AS training_minutes,
        coalesce(intervals.other_minutes, 15) AS other_minutes
    FROM spelled_ids AS ids
    LEFT JOIN intervals ON ids.link = intervals.link
)

SELECT
    *,
    (dense_rank() OVER (ORDER BY zone, training_minutes, other_minutes))::SMALLINT AS rhythm
FROM timed;
