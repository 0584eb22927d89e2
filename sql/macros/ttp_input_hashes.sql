-- The hashes of a run's input files that have a role.
CREATE OR REPLACE MACRO ttp_input_hashes(inputs, wanted_role) AS
list_sort(
    list_transform(list_filter(inputs, LAMBDA input: input['role'] = wanted_role), LAMBDA input: input['sha256'])
);
