-- Appends records to the audit chain in one statement: lock, count, hash, insert.
-- Python calls it outside any transaction, so the lock is never held while Python runs.
--
-- A released version is never changed, so that old and new workers can share a database.
-- It runs as its caller and with the caller's search_path, so that each tenant has its own log.
--
-- The request:
--   records     [{type, data, answers_previous}], where data is canonical JSON, as text
--   allowances  [{type, column, prefix, after, room}]: see limit.py
CREATE OR REPLACE FUNCTION udr_integration_append_v1(
    request jsonb,
    OUT last_seq bigint,  -- NULL if nothing was written
    OUT failure text      -- A SQLSTATE. NULL with a NULL last_seq: a limit's room was used up
)
LANGUAGE plpgsql
-- Under a second, which is when log_lock_waits prints a waiting statement.
SET lock_timeout = '900ms'
AS $$
DECLARE
    head_seq bigint;
    head_hash text;
    allowance record;
    used bigint;
    draft record;
    data_json text;
    new_hash text;
    new_row jsonb;
BEGIN
    -- The record must survive a crash. This lasts only until our own commit.
    PERFORM set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off';

    -- Every release takes the lock with this key.
    PERFORM pg_advisory_xact_lock(7000977020261221);

    SELECT seq, hash INTO head_seq, head_hash
    FROM udr_integration_auditlink ORDER BY seq DESC LIMIT 1;
    IF NOT FOUND THEN
        head_seq := 0;
        head_hash := repeat('0', 64);
    END IF;

    -- Python has counted up to record "after". Only what has come since is left to count.
    FOR allowance IN
        SELECT * FROM jsonb_to_recordset(request -> 'allowances')
            AS given (type text, "column" text, prefix text, after bigint, room bigint)
    LOOP
        CONTINUE WHEN head_seq - allowance.after < allowance.room;  -- Too few have come since.
        SELECT count(*) INTO used
        FROM (
            SELECT seq, 'attempt' AS type, to_jsonb(attempt) AS columns
            FROM udr_integration_loginrequest AS attempt
            UNION ALL
            SELECT seq, 'event', to_jsonb(event)
            FROM udr_integration_auditevent AS event
        ) AS stored
        WHERE stored.seq > allowance.after AND stored.seq <= head_seq
            AND stored.type = allowance.type
            AND starts_with(stored.columns ->> allowance."column", allowance.prefix);
        IF used >= allowance.room THEN
            RETURN;
        END IF;
    END LOOP;

    FOR draft IN
        SELECT * FROM jsonb_to_recordset(request -> 'records')
            AS given (type text, data text, answers_previous boolean)
    LOOP
        data_json := draft.data;
        IF draft.answers_previous THEN
            -- A refusal's outcome names the attempt just written. This key sorts first.
            data_json := '{"attempt_id":' || head_seq || ',' || substr(data_json, 2);
        END IF;

        -- Record format 1: see docs/audit-format.md.
        new_hash := encode(sha256(convert_to(
            format('{"data":%s,"previous":"%s","seq":%s,"type":"%s","version":1}',
                   data_json, head_hash, head_seq + 1, draft.type),
            'UTF8')), 'hex');
        INSERT INTO udr_integration_auditlink (seq, version, type, previous, hash)
        VALUES (head_seq + 1, 1, draft.type, head_hash, new_hash);
        head_seq := head_seq + 1;
        head_hash := new_hash;

        new_row := data_json::jsonb || jsonb_build_object('seq', head_seq);
        CASE draft.type
            WHEN 'attempt' THEN
                INSERT INTO udr_integration_loginrequest
                SELECT * FROM jsonb_populate_record(NULL::udr_integration_loginrequest, new_row);
            WHEN 'outcome' THEN
                INSERT INTO udr_integration_loginoutcome
                SELECT * FROM jsonb_populate_record(NULL::udr_integration_loginoutcome, new_row);
            WHEN 'event' THEN
                INSERT INTO udr_integration_auditevent
                SELECT * FROM jsonb_populate_record(NULL::udr_integration_auditevent, new_row);
        END CASE;
    END LOOP;

    last_seq := head_seq;

-- PostgreSQL logs a failed statement with its values, so this one must not fail. The handler
-- undoes all of the above. OTHERS does not cover a statement timeout or a cancel.
EXCEPTION WHEN OTHERS OR query_canceled THEN
    last_seq := NULL;
    failure := SQLSTATE;
END
$$;
