-- One hour's cells, in no order.
SELECT
    edge_id,
    epoch(instant)::BIGINT AS instant,
    travel_time_s
FROM weights
WHERE month = $month AND hour = $hour AND edge_id IN (SELECT used.edge_id FROM used);
