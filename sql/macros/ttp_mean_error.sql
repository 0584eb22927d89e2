-- For a list of daily values in order of date, a struct: the variance of their mean, and its degrees of freedom. Days
-- that resemble the day before count as fewer, by an AR(1) model whose correlation is corrected for its bias in short
-- series. Both are null under two days. Each list_transform of one item only gives a value a name, so it is worked out
-- once.
CREATE OR REPLACE MACRO ttp_mean_error(daily) AS
list_transform(
    list_transform(
        list_transform(
            [{ 'values': daily::DOUBLE[], 'mean': list_avg(daily) }],
            LAMBDA series: list_transform(series['values'], LAMBDA value: value - series['mean'])
        ),
        LAMBDA apart: {
            'days': if(len(apart) > 1, len(apart), NULL),
            'square': list_dot_product(apart, apart) / len(apart),
            'alike': least(0.9, greatest(
                0,
                (
                    1 + (len(apart) + 4)
                    * list_dot_product(apart[2:], apart[:-2]) / (list_dot_product(apart, apart) + 1e-18)
                )
                / len(apart)
            ))
        }
    ),
    LAMBDA fit: list_transform(
        [if(fit['days'] > 1, greatest(fit['days'] * (1 - fit['alike']) / (1 + fit['alike']) - 1, 1), NULL)],
        LAMBDA freedom: { 'variance': fit['square'] / freedom, 'freedom': greatest(freedom, least(fit['days'] - 1, 3)) }
    )[1]
)[1];
