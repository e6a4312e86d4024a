SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.access_tokens (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    name text NOT NULL,
    token_hash text NOT NULL,
    two_step boolean NOT NULL,
    created_at double precision NOT NULL,
    expires_at double precision NOT NULL,
    last_used_at double precision
);
CREATE SEQUENCE public.access_tokens_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.access_tokens_id_seq OWNED BY public.access_tokens.id;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.app_groups (
    app_id bigint NOT NULL,
    group_key text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.apps (
    id bigint NOT NULL,
    host text NOT NULL COLLATE pg_catalog."C",
    allow_password_only boolean NOT NULL,
    created_at double precision NOT NULL
);
CREATE SEQUENCE public.apps_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.apps_id_seq OWNED BY public.apps.id;
CREATE TABLE public.audit_events (
    id bigint NOT NULL,
    at double precision NOT NULL,
    event text NOT NULL,
    actor text NOT NULL,
    actor_key text NOT NULL,
    subject text NOT NULL,
    subject_key text NOT NULL,
    subject_id bigint,
    address text NOT NULL,
    detail text NOT NULL
);
CREATE SEQUENCE public.audit_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.audit_events_id_seq OWNED BY public.audit_events.id;
CREATE TABLE public.enrollments (
    user_id bigint NOT NULL,
    secret text,
    last_step bigint NOT NULL,
    recovery_key_hash text,
    recovery_key_saved boolean NOT NULL,
    recovery_key_issued_at double precision,
    enrolled_at double precision NOT NULL,
    app_connected_at double precision NOT NULL
);
CREATE TABLE public.groups (
    key text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL
);
CREATE TABLE public.keys (
    fingerprint text NOT NULL,
    current boolean NOT NULL,
    site_secret text NOT NULL,
    created_at double precision NOT NULL
);
CREATE TABLE public.known_addresses (
    user_id bigint NOT NULL,
    address text NOT NULL
);
CREATE TABLE public.links (
    token_hash text NOT NULL,
    user_id bigint NOT NULL,
    purpose text NOT NULL,
    created_at double precision NOT NULL,
    expires_at double precision NOT NULL
);
CREATE TABLE public.memberships (
    user_id bigint NOT NULL,
    group_key text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.outbox (
    id bigint NOT NULL,
    recipient text NOT NULL,
    subject text NOT NULL,
    body text NOT NULL,
    created_at double precision NOT NULL,
    attempts bigint NOT NULL,
    due_at double precision NOT NULL,
    last_error text NOT NULL
);
CREATE SEQUENCE public.outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.outbox_id_seq OWNED BY public.outbox.id;
CREATE TABLE public.passkeys (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    name text NOT NULL,
    credential_id text NOT NULL,
    public_key text NOT NULL,
    user_handle text NOT NULL,
    sign_count bigint NOT NULL,
    transports text NOT NULL,
    created_at double precision NOT NULL,
    last_used_at double precision
);
CREATE SEQUENCE public.passkeys_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.passkeys_id_seq OWNED BY public.passkeys.id;
CREATE TABLE public.pending_logins (
    token_hash text NOT NULL,
    user_id bigint NOT NULL,
    remember boolean NOT NULL,
    destination text NOT NULL,
    setup_secret text,
    finished boolean NOT NULL,
    expires_at double precision NOT NULL
);
CREATE TABLE public.sessions (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    token_hash text NOT NULL,
    gate_hash text NOT NULL,
    two_step boolean NOT NULL,
    legacy boolean NOT NULL,
    remember boolean NOT NULL,
    address text NOT NULL,
    agent text NOT NULL,
    created_at double precision NOT NULL,
    last_seen_at double precision NOT NULL,
    expires_at double precision NOT NULL,
    unlocked_until double precision NOT NULL,
    recovered boolean NOT NULL,
    unsaved_key text,
    setup_secret text,
    setup_expires_at double precision NOT NULL
);
CREATE SEQUENCE public.sessions_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.sessions_id_seq OWNED BY public.sessions.id;
CREATE TABLE public.site_values (
    name text NOT NULL,
    value text NOT NULL
);
CREATE TABLE public.spent_challenges (
    challenge_hash text NOT NULL,
    expires_at double precision NOT NULL
);
CREATE TABLE public.throttles (
    name_hash text NOT NULL,
    address text NOT NULL,
    failures bigint NOT NULL,
    blocked_until double precision NOT NULL,
    expires_at double precision NOT NULL
);
CREATE TABLE public.trusted_browsers (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    token_hash text NOT NULL,
    address text NOT NULL,
    agent text NOT NULL,
    created_at double precision NOT NULL,
    expires_at double precision NOT NULL,
    last_used_at double precision
);
CREATE SEQUENCE public.trusted_browsers_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.trusted_browsers_id_seq OWNED BY public.trusted_browsers.id;
CREATE TABLE public.uploads (
    session_id bigint NOT NULL,
    ticket text NOT NULL,
    encoding text NOT NULL,
    content text NOT NULL,
    expires_at double precision NOT NULL
);
CREATE TABLE public.users (
    id bigint NOT NULL,
    username text NOT NULL,
    name text NOT NULL,
    email text NOT NULL,
    username_key text NOT NULL COLLATE pg_catalog."C",
    name_key text NOT NULL,
    email_key text NOT NULL,
    role text NOT NULL,
    active boolean NOT NULL,
    password_hash text,
    language text,
    browser_language text,
    created_at double precision NOT NULL,
    last_login_at double precision,
    failures bigint NOT NULL,
    blocked_until double precision NOT NULL,
    enforcement_mailed boolean NOT NULL,
    temporary boolean NOT NULL
);
CREATE SEQUENCE public.users_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.users_id_seq OWNED BY public.users.id;
ALTER TABLE ONLY public.access_tokens ALTER COLUMN id SET DEFAULT nextval('public.access_tokens_id_seq'::regclass);
ALTER TABLE ONLY public.apps ALTER COLUMN id SET DEFAULT nextval('public.apps_id_seq'::regclass);
ALTER TABLE ONLY public.audit_events ALTER COLUMN id SET DEFAULT nextval('public.audit_events_id_seq'::regclass);
ALTER TABLE ONLY public.outbox ALTER COLUMN id SET DEFAULT nextval('public.outbox_id_seq'::regclass);
ALTER TABLE ONLY public.passkeys ALTER COLUMN id SET DEFAULT nextval('public.passkeys_id_seq'::regclass);
ALTER TABLE ONLY public.sessions ALTER COLUMN id SET DEFAULT nextval('public.sessions_id_seq'::regclass);
ALTER TABLE ONLY public.trusted_browsers ALTER COLUMN id SET DEFAULT nextval('public.trusted_browsers_id_seq'::regclass);
ALTER TABLE ONLY public.users ALTER COLUMN id SET DEFAULT nextval('public.users_id_seq'::regclass);
INSERT INTO public.access_tokens VALUES (1, 2, 'script', 'e997227c613207d8caf07bf27aec5c01a0290775e5009b123e925ddad781d1f9', true, 1800000030, 1807776030, NULL);
INSERT INTO public.access_tokens VALUES (2, 3, 'script', '00840080ae749e187cfd09e0f1f8563f036894d3be0d3dea1d6a42fcc6e6a13f', false, 1800000060, 1807776060, NULL);
INSERT INTO public.access_tokens VALUES (3, 4, 'script', 'cca6ac5eb230ce2573cb0ef004567157fd830c3738f84b19349c6d13f8d73b1f', true, 1800000060, 1807776060, NULL);
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.app_groups VALUES (1, 'staff');
INSERT INTO public.apps VALUES (1, 'localhost', false, 1800000030);
INSERT INTO public.audit_events VALUES (1, 1800000000, 'user_created', 'sam', 'sam', 'sam', 'sam', 1, '127.0.0.1', 'role=sysadmin groups=');
INSERT INTO public.audit_events VALUES (2, 1800000000, 'login', 'sam', 'sam', 'sam', 'sam', 1, '127.0.0.1', 'setup');
INSERT INTO public.audit_events VALUES (3, 1800000000, 'enrolled', 'sam', 'sam', 'sam', 'sam', 1, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (4, 1800000000, 'recovery_key_saved', 'sam', 'sam', 'sam', 'sam', 1, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (5, 1800000030, 'unlocked', 'sam', 'sam', 'sam', 'sam', 1, '127.0.0.1', 'code');
INSERT INTO public.audit_events VALUES (6, 1800000030, 'app_added', 'sam', 'sam', '', '', NULL, '127.0.0.1', 'localhost groups=Staff password_only=False');
INSERT INTO public.audit_events VALUES (7, 1800000030, 'user_changed', 'sam', 'sam', 'sam', 'sam', 1, '127.0.0.1', 'groups: - → Staff');
INSERT INTO public.audit_events VALUES (8, 1800000030, 'settings_changed', 'sam', 'sam', '', '', NULL, '127.0.0.1', 'trusted_browser_days=7');
INSERT INTO public.audit_events VALUES (9, 1800000030, 'user_created', 'sam', 'sam', 'erin', 'erin', 2, '127.0.0.1', 'role=user groups=Staff');
INSERT INTO public.audit_events VALUES (10, 1800000030, 'login', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', 'password');
INSERT INTO public.audit_events VALUES (11, 1800000030, 'user_created', 'sam', 'sam', 'pat', 'pat', 3, '127.0.0.1', 'role=user groups=Staff');
INSERT INTO public.audit_events VALUES (12, 1800000030, 'login', 'pat', 'pat', 'pat', 'pat', 3, '127.0.0.1', 'password');
INSERT INTO public.audit_events VALUES (13, 1800000030, 'user_created', 'sam', 'sam', 'lee', 'lee', 4, '127.0.0.1', 'role=user groups=Staff');
INSERT INTO public.audit_events VALUES (14, 1800000030, 'login', 'lee', 'lee', 'lee', 'lee', 4, '127.0.0.1', 'password');
INSERT INTO public.audit_events VALUES (15, 1800000030, 'unlocked', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', 'password');
INSERT INTO public.audit_events VALUES (16, 1800000030, 'enrolled', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (17, 1800000030, 'recovery_key_saved', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (18, 1800000030, 'passkey_added', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', 'laptop');
INSERT INTO public.audit_events VALUES (19, 1800000030, 'token_created', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', 'script');
INSERT INTO public.audit_events VALUES (20, 1800000060, 'login', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', 'code');
INSERT INTO public.audit_events VALUES (21, 1800000060, 'browser_trusted', 'erin', 'erin', 'erin', 'erin', 2, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (22, 1800000060, 'unlocked', 'pat', 'pat', 'pat', 'pat', 3, '127.0.0.1', 'password');
INSERT INTO public.audit_events VALUES (23, 1800000060, 'email_changed', 'pat', 'pat', 'pat', 'pat', 3, '127.0.0.1', 'pat@example.org → ceo@example.org');
INSERT INTO public.audit_events VALUES (24, 1800000060, 'token_created', 'pat', 'pat', 'pat', 'pat', 3, '127.0.0.1', 'script');
INSERT INTO public.audit_events VALUES (25, 1800000060, 'unlocked', 'lee', 'lee', 'lee', 'lee', 4, '127.0.0.1', 'password');
INSERT INTO public.audit_events VALUES (26, 1800000060, 'enrolled', 'lee', 'lee', 'lee', 'lee', 4, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (27, 1800000060, 'recovery_key_saved', 'lee', 'lee', 'lee', 'lee', 4, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (28, 1800000060, 'token_created', 'lee', 'lee', 'lee', 'lee', 4, '127.0.0.1', 'script');
INSERT INTO public.audit_events VALUES (29, 1800000060, 'disabled', 'lee', 'lee', 'lee', 'lee', 4, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (30, 1800000061, 'user_changed', 'sam', 'sam', 'lee', 'lee', 4, '127.0.0.1', 'role: user → sysadmin');
INSERT INTO public.audit_events VALUES (31, 1800000061, 'user_created', 'sam', 'sam', 'kim', 'kim', 5, '127.0.0.1', 'role=user groups=');
INSERT INTO public.audit_events VALUES (32, 1800000061, 'user_invited', 'sam', 'sam', 'kim', 'kim', 5, '127.0.0.1', '');
INSERT INTO public.audit_events VALUES (33, 1800000061, 'enrollment_required', 'nidan/server', 'nidan/server', 'lee', 'lee', 4, '', '');
INSERT INTO public.audit_events VALUES (34, 1800000061, 'backup_created', 'nidan/command', 'nidan/command', '', '', NULL, '', '');
INSERT INTO public.enrollments VALUES (1, '8c0fb5ebf24d:PWFhEbtzRERxP1a5yEHqi2+B4ndaUiFeYQZRRTLPxYu33ZTw0BKeLSwYSq7FrDyG8TNzbDX5oCuMVzCY', 60000001, '19c813750492a2e64f10805eb0a06c9db72d3b46d456fe3cde8e2ad7359ca7bf', true, 1800000000, 1800000000, 1800000000);
INSERT INTO public.enrollments VALUES (2, '8c0fb5ebf24d:+sXbzaa+1eIALCrbB22gsihKFD5anWT00zwjp2gHkxE0JuhV/8n82nNNkIj9zHVBLUoS7aGGgBhtyytK', 60000002, '4ee9b605a44d8489611de03853a39c735ee10a5948c57406551a5007acd0d6f7', true, 1800000030, 1800000030, 1800000030);
INSERT INTO public.groups VALUES ('staff', 'Staff');
INSERT INTO public.keys VALUES ('8c0fb5ebf24d', true, '8c0fb5ebf24d:jFgjqRMwzifzWDOw9djgcxNkUYwrzROz91jfSBzfWqp1xxfmOtQ0rX+es9XLbFWPlt4+0uoefQbwKDkZD6p0Ch0MpiqOKsA=', 1800000000);
INSERT INTO public.known_addresses VALUES (1, '127.0.0.1');
INSERT INTO public.known_addresses VALUES (2, '127.0.0.1');
INSERT INTO public.known_addresses VALUES (3, '127.0.0.1');
INSERT INTO public.known_addresses VALUES (4, '127.0.0.1');
INSERT INTO public.links VALUES ('10348beda01d680f2b946fee2afb82ca432c2cf1a75377c86c86633de7155121', 5, 'invitation', 1800000061, 1800604861);
INSERT INTO public.memberships VALUES (1, 'staff');
INSERT INTO public.memberships VALUES (2, 'staff');
INSERT INTO public.memberships VALUES (3, 'staff');
INSERT INTO public.memberships VALUES (4, 'staff');
INSERT INTO public.outbox VALUES (1, 'sam@example.org', '[Nidan] Two-step verification set up', '8c0fb5ebf24d:vPLSRjjosbSxv5T1P41BiewX2kqI4sPV0waA3I9J2RKjkkLNEjFT5yqOk9sqSAHfz0m4XR9mV6tnQLqOgRYE5XWO2gl81deFvJ1R4yAik6sEW/2YInimbgU4IQRU3BTzHBe0Ac+OMFePFVx5JkVu6A73kGyrBiNA/xAvgasD+hAAUVBtRfGh7OrYdFaGVG16Cv7dBLIivTC5MeY/B3TU6mYAY1fg2gLHbBNRGVQ0WAEVEqlQ6uRl+wt4tJIt96lckKyaKJcQI/RsdnVdoiqmDp9gM72U60qjmL8L8F4zK8bVEakRAZJvaukwxhDiDEaYcPSu3vRem5TcTVnNXzeps/l4woKBwZ3xAwY6e5hiSF1EcsVJ5UyOwR2EI32OtYUnzNBT/knjLPLlKCYbUNs=', 1800000000, 1, 1800000032, 'ConnectionRefusedError: [Errno 111] Connection refused');
INSERT INTO public.outbox VALUES (4, 'erin@example.org', '[Nidan] Access token created', '8c0fb5ebf24d:It7yNKanglNFmRl0XQXPPx0IuzopEUeakYZ16tGcbPuM+E1DroxqDP6LF9LyFaapiPh6OaZ3RbipSmuHfPX9v+7N+7f/U+BsKGBgfkQ2oU6Zqrp135/TPjJCESJNKpGyJ7Emqtagjr2m9Fp0hmnvgAtav139XBWg0g0OpBbQxdJE6k+ZZgmLOmiKsl1SSP6ObpfaMKDWFcz1NvGpweM4q8jE7CNvhtJ+i8eLzf9fHe3PBaIcf8elIrvaas1snuBdD0hOXu4N660HiYRGmNkN62yfRcwIezG57BaBE3tMGUROcu63Q6ZyjW65ifRt9Ic5X05vbFNY9p4vf/T8PloyC20knorjXqe6IUdcC/yI/TXS+mCD94j/nwvfmDB7Wl3uImFFj433k/OxgKE=', 1800000030, 0, 1800000030, '');
INSERT INTO public.outbox VALUES (5, 'erin@example.org', '[Nidan] Browser trusted', '8c0fb5ebf24d:XSmvdhYJz9P5Vjb4NnlywsvqwL/+V1bW4G5PIdNhK+swKjcl0RJ3Ss4VJgy5Fsvc5wOmK0fMZxOjKbwsTXSYxcPPjsY8Su/YmaAk0Dbjij0nq+c9xlepKriK+l6D+rA+9Yb33vQVx3U4yYwnKUbFekijnlCMY+BtuM3oC/GDQyOGPeFq+wXEQyJBqrvqstcHRkwUIRbjeL543BNTDgZoOH/Jz3kxoA/aBDwUkuyEv5kARB28mZXj2iPdBdSapJ/gOTnMxKTKLCQHkSC/vL/HMQ5N5OnS2oNPvoY+JNOps+znovmRHTQt/BUcmlVDHXE/gFRXJLz1kGj1JlvRgE/DR1pk9hWwIHLf/VAwXAAscbnjlhbJbg/+QhqTg7LC5rpNzDl/a4+98werDxcMoKB/4tWKNfVSAXJxmXOYP8G4Ak3uyBo=', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (2, 'erin@example.org', '[Nidan] Two-step verification set up', '8c0fb5ebf24d:Httr5+8eb6wXRvsu4wx5E5exbiNhhC0FSEMDEjURUuNLPNEiax9tkfYGEMJc4Qg1YTzffepGjYEjIsH1lhkxCeHAhVZeQM9Nf9peFbYNDRrgWp/L1GOFQtCKs4s0jpvGIKcNcvwrYsnFNWokClrEDhkCL5nkrYzOXO7ueM9U4uBEDvKODZuqHjnkmxXEepJa6yO3BcxyP5cBe422ATvoqpjjib+BjzhJMxz8L9+4kmcDCetJss6nMjwKm5wAg4OP8pEBindihOb/Af70JKyyzebVqeqbJqVWnnBNoXn0y57uCJ2qILJXb/adAhZb/g4sup/GmxdKbDcRzb3EzG6cwGkrA/eAkkoayg9wjLN7lm54dXpoBVUbLl2TcrMCUSTN+0mCYg+/gjwmqyQzXP3fdA==', 1800000030, 1, 1800000062, 'ConnectionRefusedError: [Errno 111] Connection refused');
INSERT INTO public.outbox VALUES (6, 'pat@example.org', '[Nidan] E-mail address changed', '8c0fb5ebf24d:D1yqQmXtSTMtoih/0a98Oz41bXVKkMO4iPsM+ReTZZtjyfcv/D/IcIMuNkS44KazDec+MoNr4ka9KIfJTGy48N8UIRnM8HQAiWh9YWlupJik2aabehiXdEQgA+qkt6bdQ0y3uFKgR7Kh3pcobnSum36X9kh5oah5zotq3w4Bo32l+oMqeFdGE0VZggagZl6HdPaL1FCSoF2HbbaeyY9mO9YqgtRxmwXB4Cva1zcfuBLufEzAsrrp0ZkZqwM0+kAUV74cpABdUZHwdLUInd/r07iJUhRqX73S9qkwssDVcMP+Ycih22Z2iyw8WJOo8ZweZ0sq7W8AgnfM0oHMFyieajo6AhHIiMNP/pAg2W05Y9gfb6StsKHWWkrkTb9Xw395HKne2REuD2NG40k=', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (7, 'ceo@example.org', '[Nidan] E-mail address changed', '8c0fb5ebf24d:iADkURj6gzzZoFnOUdo81RdYCnFXrw5lVH+m7zkuze27MLyiByQ+AJhJj9Epk3Xa3rEGxJwk1zkawH8iDGv33hpH3SzWP0E11DsLul/Gc/bM+XbQpEepgrgg6/ayh3cnbmmMqy9rn8niUPr2icucaCdKJz7wc0ZrR5LBUBo0N5q5cThzovqn4HE2bCZlZDmu9daGfYNi4gNuGXUegyBvc/Vl19YdEtG6zI6QzvsL6B3FgvR7jjW7BU07oCnvjw9hgYTlsxnikkEWxmhtVEMjUk4nR5QUS2dkxm7aBbDLXqQNM8ZX3OSRHLEbOW/17WGvz+y9cMcNDiKVsfSHXx7DDXtCENDvsg0qZT0/gtpsu1n3b71x3JrrkDEtb24WoH6gLguh04ZpsSik/NA=', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (8, 'ceo@example.org', '[Nidan] Access token created', '8c0fb5ebf24d:4GNOSljLJdf6L0QYBxucfkv1YeSMKpLDwIJQE/3fwcRAoRTPTeoNC+66/B+0G4fZ4+XDqToEl+HMNrHbRlenH+Nd9PeCTMn1Bp8rxL8KqZiDQdV507V0Ot6XrlUNqLEL3FVrR+EX0Mowidxni0/FEGRxf9jUB75CcIhfYg93V9wpZB4AGthDfBbCho+i82v2aSxwNt4WXlzahN+8JrqJwnrpyCUysLwMBcD3no8SBOgGxWs38oeGg69bKE10wa02Z7IasRxBGBHmDeMNdyFJSd/swKEATqhAVsxrt/FdAFH0P1mbfrDW2NRCjk+EEuLxsjftuYDwV1IcclxJ5FCvhtAI00FLLYGm0qBEFzmWzfDNGb1jIdbLJKLHxfaLY/wF9rJtmgY/g+C/', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (9, 'lee@example.org', '[Nidan] Two-step verification set up', '8c0fb5ebf24d:aaxHTClse4cNqCAyuMjVG+wlJrQCLijabSdx8yWfxV8s4nGmXJfWj2VBc/u5+GonWiJV1tIENueYlDesDmjOgoeGmhxXFz1MZmCeilNssqoy+cjDNspAxezD0osTaoX2F4CQXU889SJRt4ROIF5y1Rr6CmQvYMeUYdmfromkAvAiTqCZDHxvdH4MdK/pe6sfRcU+ZO4Lp0BFiq4nCOypo2E9RxcVVo0vYMKnsbpc8qAhWG/Gp9bmQPR+Wm16K3sL4EPPsrWnN88u7P9Xzvepd3obll1xCORd6+deAGAdESooK+eETWJXvPVMHmXjFke6wj04NDnjnB/GXKmMr60f36R80wNV2PC3gyBlW+d13ZlpM1Wt+aZA7jOvDiyWkWL88bEuVKOegMAia0evjeQ=', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (10, 'lee@example.org', '[Nidan] Access token created', '8c0fb5ebf24d:rhERryT6oFkZ9lA6HWICYDr9KtUvP+6pUnGiyWhuVuyKEDDL8tsQl44nPnwEM5BrmwjsSNEwhdN5TVX2nqiI5UmN89EKg9HYuvWJ8bTCFu2FfYI73nVS3hXiqme5KzrXTdm/7U4Lz2R8IcbBtbmx0tgTP7jEeqN0koAcANbD2JqZtEwU9zqxnFVZl0u6t5RF/z7Q4J9o8S48BeGLPwCCmHy04DDTKyir8krdcFRudB82Z6Izrp8qimZ9slWW+tXzxknRbq5TiFbfQ3UVfLDxpFN5pH1/A7i//tQR/Of/L3U38OE35nj/sUeDebHdpcpFrebwgh8F9h8pLbxJLRmi6GfEyHDmQ54MKOjSvxBb3UCWMGA9Y7AAA0J+KqlD00qSnZ7RITv6joaF', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (3, 'erin@example.org', '[Nidan] Passkey added', '8c0fb5ebf24d:JorbaTO0WQqjqZ/aevK2/ypfAnO0QoYsPv4nUItzIQF6K4QJlXaIEBhO42/NvvRffQnWMXDDsieZioV9npMvxNJY9efzxHSV5b4cmmxTxiq4TBAu0wntE+I7BEECzY+ikVfGBGXFmQZxycWchBDJKaBu3xqGLRjV5eLPE3kPDhlFMeYk1u/iQKWbSF3bRsaGC/vHqgfJbjvIcvzBoXlMEvFg1KP26ZnfI+1SDiQQ3zcR08aY4gXV8Irul98+Fxpyori/Sxu8burZDMGja6BvXUD/LqSLF1Wq21cE8JCNdl0ZFzWsvUMmNfPlQDFE9Bnn3W5OsrHM+lQ0o67SMNaEPbar4ouxNTzisnQ43w2HDR22Bk8dKUrkwY1vEX0bU8fsEn3Ad9EvVS74SEy45053KsvZyxBY5YkpePXGk+T+1Ejgyv87XvsvtPfQuagvo15uv+VFOZBb45rKFj3Y272uzsV4gTMBK8KE50EXQ7m+S2f1iI8oT8JUCuCDwlNwop9sx8zBM5mvU7fpSZ5o8rYpYDH8BMCdNSFDNoXvWMtdYXGtBzkXhishZrt8nzIL', 1800000030, 1, 1800000063, 'ConnectionRefusedError: [Errno 111] Connection refused');
INSERT INTO public.outbox VALUES (11, 'lee@example.org', '[Nidan] Two-step verification disabled', '8c0fb5ebf24d:jpriy/G+m+RAYAXeenZhqQ08+SCLNHRQriWPdoh3xFO/+sCZkPA+GToXYJAUd7Utl3kkW1FW/NiKuSvaNvdjWGNVJA5yRu6FL6Pu4+DBADcu7Exra67khs8KeEHXKwhwK+8TsegQW0x/afX/h6rH3cOc3viZA51/Ee83cLPbxixrIjJKmO6pNbBH0fUqE/WjIrg/BvXoRxxeHU33A9e7MfZDMimqZFwooDgxhsSAl+h4fnMtt44nUXN/Vs3tB+ExrxMVsOBUB47iKzb9agIMSEn8hjHT0s6QvDCqF0Nc/1zzCDoR7x3UcekpmtUyLojW2cdKt8AIoBUEAV8iIMEKryvMyuZ0cMzTUvlmYvkkvQYqf10TD6MWuo6D4juedrZfDmMHF6PmTzz+Du7GO/YP8A==', 1800000060, 0, 1800000060, '');
INSERT INTO public.outbox VALUES (12, 'lee@example.org', '[Nidan] Two-step verification required', '8c0fb5ebf24d:1STAeoGyKg7+FgF/03G9Oad5011uaFMM4jLW4gGmtjVHZYUbropE2p+/inrTheQ3dRKVlleyzwPlwUF04obFwhFdQzbFQVWZbJQZVoLqeBRfLEAQjJb+WjDuwKk/S4zu3ENNZSmJ9E0fa+ZNCw7a3RD0g3OGxw77v+njZpmnPVdtnuY9vsb9Am7bXBx2p5o7Ej5KpG5CaJBU4+Y/QFwSAFa5o/mWNmElNZA46AFfBc2aOtVv0do/x645o4djWWeVaKutfNSawUNPWQQOF8vqK80+jpA+ea9d1KerAOmowAR54YxyiabarLUM374ZVkCSFAtJUQ9gWX8LBZFOQHl17swOD0RlgJQVf1KNblt/3EoRUZwE9shIaCbL1Y0FRfbPUpX8', 1800000061, 0, 1800000061, '');
INSERT INTO public.passkeys VALUES (1, 2, 'laptop', '8WB5QjyRDIG_WY62ovtD8Sf9liLA1OimKqS5yoR1uvs', 'pQECAyYgASFYIIERbqp_RuRPUw5ubAJvL6uZyTR0PSC7fKMkPUgiFGbTIlggkiPx4ZX5eKIiEabgf67OERGNHSOayydVlrF4_s1LFQ8', 'VIZw7Xm0VbbOW-4s4xoOvu_y-PyfoZo0O3QIjvBQqNw', 0, '', 1800000030, NULL);
INSERT INTO public.pending_logins VALUES ('4859025946e3e3360ae0c4b6088304b31ff83bd94f0b66793f2c467f6e4e0987', 1, false, '', NULL, true, 1800000020);
INSERT INTO public.pending_logins VALUES ('2bb68eebabebb1e6914558f7462b51f1ec3a42591b46651c7be1070b8fcfc4ce', 2, false, '', NULL, true, 1800000080);
INSERT INTO public.pending_logins VALUES ('07e40cffe4c0fb6d0656da61b98909ff20a90db7501490a1ae20258da8d76903', 2, false, '', NULL, false, 1800000660);
INSERT INTO public.sessions VALUES (1, 1, '373009877d64aefa4806baf51f8a1d8c4cf83281ef4c6aee2f591e98199b260f', '3360fdd720bb4c33807efa7c82d7b0aff1944aeb62c49ea72661ba3e426479ac', false, false, false, '127.0.0.1', '', 1800000000, 1800000000, 1800043200, 1800000630, false, NULL, NULL, 0);
INSERT INTO public.sessions VALUES (2, 2, 'd45c546c99b3d40e5ca314b0a31e2f4cde16497ccf0f77595377c0e38e0d998a', 'd86a91bf744f1e3e8c9eb150878b9523bf8d0898c946e2f76d472350f816642c', true, false, false, '127.0.0.1', '', 1800000030, 1800000030, 1800043230, 1800000630, false, NULL, NULL, 1800003630);
INSERT INTO public.sessions VALUES (5, 2, '1aa435a40450f9e69d8cf5adddfb7444d5020b55f81c2add3044f784f6ee2c83', 'b1aaa741c4856dbd71e17bf3857026d7b01719bb86c5855f26917bbd0daa4078', true, false, false, '127.0.0.1', '', 1800000060, 1800000060, 1800043260, 0, false, NULL, NULL, 0);
INSERT INTO public.sessions VALUES (3, 3, 'dc94f23c40f5874d63ee692bcba9f7a15938567b9481d1a1b5e62a66754853b9', '5abac0bf0b5c902200127afdd596fcf5c8cf918f583df543c7b2dfd8a6994ffd', false, false, false, '127.0.0.1', '', 1800000030, 1800000030, 1800043230, 1800000660, false, NULL, NULL, 0);
INSERT INTO public.sessions VALUES (4, 4, '53d057eb7e0234314d99d0d0c1a1aee9ddb0dcb23eeabf5caea59db629b1b174', '0b115181187bd4a672d6bca7c60feffbb5834cb314c33f6b7ac1a1864dabc359', false, false, false, '127.0.0.1', '', 1800000030, 1800000030, 1800043230, 1800000660, false, NULL, NULL, 1800003660);
INSERT INTO public.site_values VALUES ('legacy_at_last_start', 'false');
INSERT INTO public.site_values VALUES ('user_totals', '{"users": 0, "enrolled": 0, "admins": 0, "enrolled_admins": 0, "counted_at": 1800000000.0}');
INSERT INTO public.site_values VALUES ('trusted_browser_days', '7');
INSERT INTO public.spent_challenges VALUES ('4dff46c3f9ed7bdc2fb70fe09383c9558f762a1093f9d67e65395b0a7114191d', 1800000330);
INSERT INTO public.trusted_browsers VALUES (1, 2, '0c8c521a6a24237445a275506af149b64ceb8fa98830d63fbf3e9fa728753b81', '127.0.0.1', '', 1800000060, 1800604860, NULL);
INSERT INTO public.users VALUES (1, 'sam', '', 'sam@example.org', 'sam', '', 'sam@example.org', 'sysadmin', true, '$argon2id$v=19$m=128,t=1,p=1$p7HfmipA3ev1zNBSGAAhfQ$gyQ4C/G0XfX4rI+W508G6d09sB8KURVqdykQsN/c+LI', NULL, NULL, 1800000000, 1800000000, 0, 0, false, false);
INSERT INTO public.users VALUES (2, 'erin', '', 'erin@example.org', 'erin', '', 'erin@example.org', 'user', true, '$argon2id$v=19$m=128,t=1,p=1$aDageIcyf+QEHRbbyYuN6w$XxsI2i3wuRFSIAM9x8z9fHvdXCCiml+30wHLJ9qvcp0', NULL, NULL, 1800000030, 1800000060, 0, 0, false, false);
INSERT INTO public.users VALUES (3, 'pat', '', 'ceo@example.org', 'pat', '', 'ceo@example.org', 'user', true, '$argon2id$v=19$m=128,t=1,p=1$nPIrx9l/eNr94yjjKs3yLg$1HrWVIor/w5cTLnizffL6HMM7Ryb5vuAPL3oiSap3WU', NULL, NULL, 1800000030, 1800000030, 0, 0, false, false);
INSERT INTO public.users VALUES (5, 'kim', '', '', 'kim', '', '', 'user', true, NULL, NULL, NULL, 1800000061, NULL, 0, 0, false, false);
INSERT INTO public.users VALUES (4, 'lee', '', 'lee@example.org', 'lee', '', 'lee@example.org', 'sysadmin', true, '$argon2id$v=19$m=128,t=1,p=1$YAATo+eWcjEqJeI9I8sExg$WkIZobUAhN0aD/KsE3H2V5yRk9zrPEZ8pTYdZ0qFZxY', NULL, NULL, 1800000030, 1800000030, 0, 0, true, false);
SELECT pg_catalog.setval('public.access_tokens_id_seq', 3, true);
SELECT pg_catalog.setval('public.apps_id_seq', 1, true);
SELECT pg_catalog.setval('public.audit_events_id_seq', 34, true);
SELECT pg_catalog.setval('public.outbox_id_seq', 12, true);
SELECT pg_catalog.setval('public.passkeys_id_seq', 1, true);
SELECT pg_catalog.setval('public.sessions_id_seq', 5, true);
SELECT pg_catalog.setval('public.trusted_browsers_id_seq', 1, true);
SELECT pg_catalog.setval('public.users_id_seq', 5, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.access_tokens
    ADD CONSTRAINT pk_access_tokens PRIMARY KEY (id);
ALTER TABLE ONLY public.app_groups
    ADD CONSTRAINT pk_app_groups PRIMARY KEY (app_id, group_key);
ALTER TABLE ONLY public.apps
    ADD CONSTRAINT pk_apps PRIMARY KEY (id);
ALTER TABLE ONLY public.audit_events
    ADD CONSTRAINT pk_audit_events PRIMARY KEY (id);
ALTER TABLE ONLY public.enrollments
    ADD CONSTRAINT pk_enrollments PRIMARY KEY (user_id);
ALTER TABLE ONLY public.groups
    ADD CONSTRAINT pk_groups PRIMARY KEY (key);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT pk_keys PRIMARY KEY (fingerprint);
ALTER TABLE ONLY public.known_addresses
    ADD CONSTRAINT pk_known_addresses PRIMARY KEY (user_id, address);
ALTER TABLE ONLY public.links
    ADD CONSTRAINT pk_links PRIMARY KEY (token_hash);
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT pk_memberships PRIMARY KEY (user_id, group_key);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT pk_outbox PRIMARY KEY (id);
ALTER TABLE ONLY public.passkeys
    ADD CONSTRAINT pk_passkeys PRIMARY KEY (id);
ALTER TABLE ONLY public.pending_logins
    ADD CONSTRAINT pk_pending_logins PRIMARY KEY (token_hash);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT pk_sessions PRIMARY KEY (id);
ALTER TABLE ONLY public.site_values
    ADD CONSTRAINT pk_site_values PRIMARY KEY (name);
ALTER TABLE ONLY public.spent_challenges
    ADD CONSTRAINT pk_spent_challenges PRIMARY KEY (challenge_hash);
ALTER TABLE ONLY public.throttles
    ADD CONSTRAINT pk_throttles PRIMARY KEY (name_hash, address);
ALTER TABLE ONLY public.trusted_browsers
    ADD CONSTRAINT pk_trusted_browsers PRIMARY KEY (id);
ALTER TABLE ONLY public.uploads
    ADD CONSTRAINT pk_uploads PRIMARY KEY (session_id);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT pk_users PRIMARY KEY (id);
ALTER TABLE ONLY public.access_tokens
    ADD CONSTRAINT uq_access_tokens_token_hash UNIQUE (token_hash);
ALTER TABLE ONLY public.apps
    ADD CONSTRAINT uq_apps_host UNIQUE (host);
ALTER TABLE ONLY public.passkeys
    ADD CONSTRAINT uq_passkeys_credential_id UNIQUE (credential_id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT uq_sessions_gate_hash UNIQUE (gate_hash);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT uq_sessions_token_hash UNIQUE (token_hash);
ALTER TABLE ONLY public.trusted_browsers
    ADD CONSTRAINT uq_trusted_browsers_token_hash UNIQUE (token_hash);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT uq_users_username_key UNIQUE (username_key);
CREATE INDEX ix_access_tokens_expires_at ON public.access_tokens USING btree (expires_at);
CREATE INDEX ix_access_tokens_user_id ON public.access_tokens USING btree (user_id);
CREATE INDEX ix_audit_events_actor_key_at_id ON public.audit_events USING btree (actor_key, at, id);
CREATE INDEX ix_audit_events_address_at_id ON public.audit_events USING btree (address, at, id);
CREATE INDEX ix_audit_events_at_id ON public.audit_events USING btree (at, id);
CREATE INDEX ix_audit_events_event_at_id ON public.audit_events USING btree (event, at, id);
CREATE INDEX ix_audit_events_subject_id_at_id ON public.audit_events USING btree (subject_id, at, id);
CREATE INDEX ix_audit_events_subject_key_at_id ON public.audit_events USING btree (subject_key, at, id);
CREATE INDEX ix_links_expires_at ON public.links USING btree (expires_at);
CREATE INDEX ix_links_user_id ON public.links USING btree (user_id);
CREATE INDEX ix_memberships_group_key_user_id ON public.memberships USING btree (group_key, user_id);
CREATE INDEX ix_outbox_due_at ON public.outbox USING btree (due_at);
CREATE INDEX ix_passkeys_user_id ON public.passkeys USING btree (user_id);
CREATE INDEX ix_pending_logins_expires_at ON public.pending_logins USING btree (expires_at);
CREATE INDEX ix_pending_logins_user_id ON public.pending_logins USING btree (user_id);
CREATE INDEX ix_sessions_expires_at ON public.sessions USING btree (expires_at);
CREATE INDEX ix_sessions_user_id ON public.sessions USING btree (user_id);
CREATE INDEX ix_spent_challenges_expires_at ON public.spent_challenges USING btree (expires_at);
CREATE INDEX ix_throttles_expires_at ON public.throttles USING btree (expires_at);
CREATE INDEX ix_trusted_browsers_expires_at ON public.trusted_browsers USING btree (expires_at);
CREATE INDEX ix_trusted_browsers_user_id ON public.trusted_browsers USING btree (user_id);
CREATE INDEX ix_uploads_expires_at ON public.uploads USING btree (expires_at);
CREATE INDEX ix_users_blocked_until ON public.users USING btree (blocked_until);
CREATE INDEX ix_users_email_key ON public.users USING btree (email_key);
CREATE INDEX ix_users_role_username_key ON public.users USING btree (role, username_key);
ALTER TABLE ONLY public.access_tokens
    ADD CONSTRAINT fk_access_tokens_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.app_groups
    ADD CONSTRAINT fk_app_groups_app_id FOREIGN KEY (app_id) REFERENCES public.apps(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.app_groups
    ADD CONSTRAINT fk_app_groups_group_key FOREIGN KEY (group_key) REFERENCES public.groups(key);
ALTER TABLE ONLY public.enrollments
    ADD CONSTRAINT fk_enrollments_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.known_addresses
    ADD CONSTRAINT fk_known_addresses_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.links
    ADD CONSTRAINT fk_links_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT fk_memberships_group_key FOREIGN KEY (group_key) REFERENCES public.groups(key);
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT fk_memberships_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.passkeys
    ADD CONSTRAINT fk_passkeys_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.pending_logins
    ADD CONSTRAINT fk_pending_logins_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT fk_sessions_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.trusted_browsers
    ADD CONSTRAINT fk_trusted_browsers_user_id FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.uploads
    ADD CONSTRAINT fk_uploads_session_id FOREIGN KEY (session_id) REFERENCES public.sessions(id) ON DELETE CASCADE;
