-- The month's faults by kind, each with its largest as the example. Those of the whole feed come first, one by one,
-- except the collector's outages, of which a month may have dozens.
SELECT
    kind,
    is_set_aside,
    count(DISTINCT link_id) AS links,
    count(*) AS faults,
    sum(readings)::BIGINT AS readings,
    first(
        {
            'link_id': link_id,
            'detail': detail,
            'first': timezone($timezone, first_instant),
            'last': timezone($timezone, last_instant)
        }
        ORDER BY last_instant - first_instant DESC, link_id ASC, first_instant ASC
    ) AS example
FROM link_faults
WHERE month = $month
GROUP BY kind, is_set_aside, if(link_id IS NULL AND kind != 'collector_outage', first_instant, NULL)
ORDER BY links > 0, is_set_aside DESC, kind ASC, min(first_instant) ASC;
