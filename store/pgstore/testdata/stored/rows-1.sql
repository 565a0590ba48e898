INSERT INTO ucpkit_entries (key, value, expires_at) VALUES
    ('ucpkit:kept', '\x00ff', NULL),
    ('ucpkit:expiring', '\x76', '2200-01-01 00:00:00+00'),
    ('ucpkit:expired', '\x76', '2020-01-01 00:00:00+00');

INSERT INTO ucpkit_jobs (queue, job, due_at) VALUES
    ('ucpkit:q', 'b', '2020-01-01 00:00:00+00'),
    ('ucpkit:q', 'a', '2020-01-02 00:00:00+00'),
    ('ucpkit:q', 'later', '2200-01-01 00:00:00+00');
