// Calls the API as one person, to arrange what a test needs and to check what it did.

export const TOKEN = "a-token-for-tests-that-is-long-enough";
export const PASSWORD = "a password for tests";

// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Json = any;

export class Api {
  constructor(
    readonly url: string,
    readonly token: string,
    readonly id = "",
  ) {}

  async send(method: string, path: string, body?: unknown): Promise<Response> {
    const headers = { authorization: `Bearer ${this.token}`, "content-type": "application/json" };
    return fetch(`${this.url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
  }

  /** Throws unless it succeeds. */
  async call(method: string, path: string, body?: unknown): Promise<Json> {
    const response = await this.send(method, path, body);
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path}: ${text}`);
    return text && JSON.parse(text);
  }

  get = (path: string): Promise<Json> => this.call("GET", path);
  post = (path: string, body?: unknown): Promise<Json> => this.call("POST", path, body);
  status = async (path: string): Promise<number> => (await this.send("GET", path)).status;

  /** Imports a file. `query` is such as "kind=members". */
  async imports(org: string, file: string | Buffer, query = ""): Promise<void> {
    const response = await fetch(`${this.url}/api/v1/orgs/${org}:import?${query}`, {
      method: "POST",
      headers: { authorization: `Bearer ${this.token}`, "content-type": "text/csv" },
      body: typeof file === "string" ? file : new Uint8Array(file),
    });
    if (!response.ok) throw new Error(`Import: ${await response.text()}`);
  }

  async names(path: string): Promise<string[]> {
    return (await this.get(path)).items.map((item: Json) => item.name);
  }

  async org(parentOrgId: string | null, name: string, key?: string): Promise<string> {
    return (await this.post("/orgs", { parentOrgId, name, key })).id;
  }

  async resource(org: string, name: string, type?: string): Promise<string> {
    return (await this.post(`/orgs/${org}/resources`, { name, type })).id;
  }

  async parentOf(org: string): Promise<string> {
    return (await this.get(`/orgs/${org}`)).parentOrgId;
  }

  async grant(org: string, principalId: string, role: string): Promise<void> {
    await this.post(`/orgs/${org}/members`, { principalId, role });
  }

  /** The roles given at an org itself, each as "Ann viewer". */
  async roles(org: string): Promise<string[]> {
    const { items } = await this.get(`/orgs/${org}/members?inherited=false`);
    return items.map((grant: Json) => `${grant.principal.name} ${grant.role}`);
  }

  async group(org: string, name: string, members: { id: string }[]): Promise<string> {
    const { id } = await this.post(`/orgs/${org}/groups`, { name });
    for (const member of members) await this.call("PUT", `/groups/${id}/members/${member.id}`);
    return id;
  }

  /** A group of new users, named "Person 0001" and so on. */
  async crowd(org: string, name: string, size: number): Promise<string> {
    const [groupId, operations] = [await this.group(org, name, []), [] as Json[]];
    for (let number = 1; number <= size; number++) {
      const digits = String(number).padStart(4, "0");
      const user = await this.post("/users", { name: `Person ${digits}`, email: `p${digits}@example.com` });
      operations.push({ op: "group.addMember", groupId, principalId: user.id });
    }
    while (operations.length > 0) await this.post("/plans:apply", { operations: operations.splice(0, 1000) });
    return groupId;
  }

  /** A new user with these roles, each a role and an org. */
  async person(name: string, ...roles: [string, string][]): Promise<Api> {
    const { id } = await this.post("/users", { name, email: `${name.toLowerCase()}@example.com` });
    for (const [role, org] of roles) await this.grant(org, id, role);
    return new Api(this.url, (await this.post(`/users/${id}/tokens`, { name: "tests" })).secret, id);
  }
}
