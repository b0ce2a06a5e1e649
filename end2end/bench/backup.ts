// The sample data as a backup, which is the quickest way into either database.

import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";

import { type Data, type Org, uuid } from "./data";

type Row = Record<string, unknown>;

export const token = (user: number): string => `the-benchmark-token-of-sample-user-${user}`;
const named = (name: string): Row => ({ name, name_key: name.toLowerCase() });
const DEFAULTS: Row = {
  created_at: 0,
  updated_at: 0,
  version: 1,
  attributes: "{}",
  email_vouched: 0,
  active: 1,
};
export const LOG_START = Date.UTC(2020, 0);
const TRASH = "deleted_with deleted_at deleted_by";

function* tables(data: Data): Generator<[string, string, Iterable<Row>]> {
  function* numbered(count: number, row: (no: number) => Row): Generator<Row> {
    for (let no = 1; no <= count; no++) yield { no, id: uuid("other", no), ...row(no) };
  }
  const listed = (rows: Row[]): Iterable<Row> => numbered(rows.length, (no) => rows[no - 1]);
  const principal = (no: number): string => uuid("principal", no);

  yield [
    "orgs",
    `no id parent_no root_no path name name_key key billing_no max_orgs max_resources org_count resource_count ${TRASH} created_at version`,
    numbered(data.size, (no) => {
      const { parent, line, name, orgs, resources } = data.orgs[no];
      const quota = no === data.company.no ? { max_resources: 100_000_000 } : {};
      return {
        id: uuid("org", no),
        parent_no: parent?.no,
        root_no: 1,
        path: `${line.join(".")}.`,
        ...named(name),
        key: `o${no}`,
        org_count: orgs,
        resource_count: resources,
        ...quota,
      };
    }),
  ];
  yield [
    "resources",
    `no id org_no nested_in type name name_key key attributes ${TRASH} created_at updated_at version`,
    numbered(10 * data.size, (no) => ({
      id: uuid("resource", no),
      org_no: data.owners[no],
      type: data.typeOf(no),
      ...named(data.resourceNames[no]),
      key: `r${no}`,
    })),
  ];
  yield [
    "principals",
    "no id kind org_no name name_key email email_vouched key password_hash operator active deleted_with created_at version",
    numbered(data.grants.length - 1, (no) => ({
      id: principal(no),
      operator: Number(no === 1),
      ...(no <= data.users
        ? { kind: "user", ...named(`User ${no}`), email: `u${no}@example.com`, key: `u${no}` }
        : { kind: "group", ...named(`Group ${no}`), org_no: 1 }),
    })),
  ];
  yield ["identities", "issuer subject principal_id", []];
  yield [
    "group_members",
    "group_id member_id",
    data.groupsOf.flatMap((groups, no) =>
      groups.map((group) => ({ group_id: principal(group), member_id: principal(no) })),
    ),
  ];
  yield [
    "roles",
    "no id org_no name name_key permissions version",
    listed(["viewer", "editor", "admin", "owner"].map((id) => ({ id, ...named(""), permissions: "[]" }))),
  ];
  yield [
    "grants",
    "no id org_no principal_id role expires_at",
    listed(
      data.grants.flatMap((held, no) =>
        held.map(({ org, role }) => ({ org_no: org, principal_id: principal(no), role })),
      ),
    ),
  ];
  yield [
    "shares",
    "no id resource_no principal_id org_no role expires_at created_by",
    listed(
      [...data.shares].map(([resource, user]) => ({
        resource_no: resource,
        principal_id: principal(user),
        role: "viewer",
        created_by: principal(1),
      })),
    ),
  ];
  yield [
    "policies",
    "no id org_no kind permissions exempt types version",
    listed(
      [...data.denies].map((org) => ({
        org_no: org,
        kind: "deny",
        permissions: '["resource:update"]',
        exempt: "[]",
        types: "[]",
      })),
    ),
  ];
  yield ["invitations", "no id secret_hash org_no email role inviter_id expires_at", []];
  yield [
    "credentials",
    "no id kind secret_hash principal_id name name_key created_at expires_at",
    numbered(20, (no) => ({
      kind: "token",
      secret_hash: createHash("sha256").update(token(no)).digest("base64url"),
      principal_id: principal(no),
      ...named("benchmark"),
    })),
  ];
  // The log tells of the making of each tenth resource, a second apart.
  const logged = (no: number): Org => data.orgs[data.owners[10 * no]];
  yield [
    "audit_events",
    "no id at actor_id actor_name action target_kind target_id target_name details",
    numbered(data.size, (no) => ({
      at: LOG_START + 1000 * no,
      actor_id: principal(2),
      actor_name: "User 2",
      action: "resource.create",
      target_kind: "resource",
      target_id: uuid("resource", 10 * no),
      target_name: data.resourceNames[10 * no],
      details: JSON.stringify({ org: { id: uuid("org", logged(no).no), name: logged(no).name } }),
    })),
  ];
  function* scopes(): Generator<Row> {
    for (let no = 1; no <= data.size; no++) yield* logged(no).line.map((org) => ({ org_no: org, event_no: no }));
  }
  yield ["audit_scopes", "org_no event_no", scopes()];
}

function* text(data: Data): Generator<string> {
  let [rows, chunk] = [0, '{"format":"orgtree-backup","schema":1}\n'];
  for (const [table, names, content] of tables(data)) {
    const columns = names.split(" ");
    chunk += `${JSON.stringify({ table, columns })}\n`;
    for (const row of content) {
      chunk += `${JSON.stringify(columns.map((column) => row[column] ?? DEFAULTS[column] ?? null))}\n`;
      if (++rows % 5000 > 0) continue;
      yield chunk;
      chunk = "";
    }
  }
  yield `${chunk}${JSON.stringify({ rows })}\n`;
}

export async function writeBackup(data: Data, file: string): Promise<void> {
  await pipeline(text(data), createGzip({ level: 1 }), createWriteStream(file));
}
