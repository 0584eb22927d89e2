await startPage((data) => () => byId("trend") && drawTrend(data, dayType(), scopeHour()));
