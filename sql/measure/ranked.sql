-- One row per path of a solution, with how often it wins.
WITH wins AS (
    SELECT
        solution_id,
        slot,
        count_if(NOT is_test) AS train_wins,
        count_if(is_test) AS test_wins
    FROM best_times
    GROUP BY solution_id, slot
),

counted AS (
    SELECT
        slots.*,
        coalesce(wins.train_wins, 0) AS train_wins,
        coalesce(wins.test_wins, 0) AS test_wins
    FROM slots
    LEFT JOIN wins ON slots.solution_id = wins.solution_id AND slots.slot = wins.slot
)

SELECT
    solution_id,
    pair_id,
    hour,
    route_id,
    is_spare,
    row_number() OVER (PARTITION BY solution_id ORDER BY is_spare ASC, train_wins DESC, slot ASC)::SMALLINT AS rank,
    train_wins / sum(train_wins) OVER (PARTITION BY solution_id) AS win_share,
    test_wins / nullif(sum(test_wins) OVER (PARTITION BY solution_id), 0) AS test_win_share
FROM counted;
