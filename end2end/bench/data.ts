// The seeded sample data, and what each decision on it must be.

export interface Org {
  no: number;
  parent?: Org;
  /** From the root down. */
  line: number[];
  name: string;
  orgs: number;
  resources: number;
  /** Its resources' names sort after all others. */
  last: boolean;
}

export interface Grant {
  org: number;
  role: "viewer" | "editor" | "admin" | "owner";
}

export interface Question {
  user: number;
  resource: number;
  action: "read" | "update";
  allowed: boolean;
}

export const SYLLABLES =
  "ba be bo da de di fa fo ga gu ka ke ki la le li lo ma me mi na no pa pe ra re ri sa so ta to va".split(" ");
/** Fifty resources have it, at any size. All others are documents. */
export const RARE_TYPE = "contract";
const DEPTH = 20;
const TABLES = { org: 1, resource: 2, principal: 3, other: 4 };

/** Scattered like random ones, so that their indexes are too. */
export function uuid(table: keyof typeof TABLES, no: number): string {
  const hex = (value: number, width: number): string => value.toString(16).padStart(width, "0");
  return `${hex(Math.imul(no, 0x9e3779b1) >>> 0, 8)}-000${TABLES[table]}-4000-8000-${hex(no, 12)}`;
}

export class Data {
  private state = 1;
  /** By number, as are the other lists. */
  readonly orgs: Org[] = [];
  readonly owners: number[] = [];
  readonly resourceNames: string[] = [];
  readonly grants: Grant[][] = [];
  readonly groupsOf: number[][] = [];
  /** The user with whom a resource is shared for viewing. */
  readonly shares = new Map<number, number>();
  /** Orgs that deny `resource:update`. */
  readonly denies = new Set<number>();
  /** Those whose pages are timed. User `2 + index` administers each, and user 1 owns the root. */
  readonly subtrees: Org[] = [];
  readonly users: number;
  /** A group of a fifth of the users, which holds nothing. */
  readonly crowd: number;
  readonly company: Org;
  readonly wide: Org;
  readonly mover: Org;
  readonly homes: [Org, Org];

  /** `size` is the number of orgs. Everything else is in proportion. */
  constructor(readonly size: number) {
    this.company = this.add(this.add(undefined, "Sample group"), "Company");
    this.homes = [this.add(this.company, "East"), this.add(this.company, "West")];
    this.wide = this.add(this.company, "Wide");
    for (let child = 0; child < size / 10; child++) this.add(this.wide, this.name());
    for (let deep = this.company; deep.line.length < DEPTH;) deep = this.add(deep, this.name());
    this.subtrees.push(this.company);
    for (const last of [false, true]) {
      for (const orgs of [10, 100, 1000, size / 10]) this.subtrees.push(this.grow(this.homes[0], orgs, last));
    }
    this.mover = this.subtrees[8];
    while (this.orgs.length <= size) this.grow(this.company, Math.min(size / 20, size + 1 - this.orgs.length), false);

    for (let no = 1; no <= 10 * size; no++) {
      const owner = this.orgs[1 + this.below(size)];
      [this.owners[no], this.resourceNames[no]] = [owner.no, `${owner.last ? "zz " : ""}${this.name()}`];
      for (const above of owner.line) this.orgs[above].resources++;
    }
    this.users = size / 2;
    this.people(size / 500);
    this.crowd = this.grants.push([]) - 1;
    for (let user = 5; user <= this.users; user += 5) this.groupsOf[user].push(this.crowd);
    while (this.shares.size < size / 20) this.shares.set(1 + this.below(10 * size), 1 + this.below(this.users));
    while (this.denies.size < size / 2000) this.denies.add(this.someOrg());
  }

  below(limit: number): number {
    this.state = (this.state * 48271) % 2147483647;
    return this.state % limit;
  }

  name(): string {
    const word = (): string => [0, 0, 0].map(() => SYLLABLES[this.below(SYLLABLES.length)]).join("");
    return `${word()} ${word()}`;
  }

  private add(parent: Org | undefined, name: string, last = false): Org {
    const no = Math.max(1, this.orgs.length);
    this.orgs[no] = { no, parent, name, last, line: [...(parent?.line ?? []), no], orgs: 0, resources: 0 };
    for (const above of this.orgs[no].line) this.orgs[above].orgs++;
    return this.orgs[no];
  }

  private grow(parent: Org, size: number, last: boolean): Org {
    const grown = [this.add(parent, `Unit ${this.orgs.length}`, last)];
    while (grown.length < size) {
      const under = grown[this.below(grown.length)];
      if (under.line.length < DEPTH) grown.push(this.add(under, this.name(), last));
    }
    return grown[0];
  }

  /** Mostly a small one. One time in fifty, any org above that. */
  private someOrg(): number {
    const { line, no } = this.orgs[6 + this.below(this.size - 5)];
    return this.below(50) ? no : line[2 + this.below(line.length - 2)];
  }

  private people(groups: number): void {
    for (let no = 1; no <= this.users + groups; no++) {
      this.grants[no] = [];
      this.groupsOf[no] =
        no > 20 && no <= this.users && this.below(10) === 0 ? [this.users + 1 + this.below(groups)] : [];
    }
    this.grants[1].push({ org: 1, role: "owner" });
    this.subtrees.forEach((org, index) => this.grants[2 + index].push({ org: org.no, role: "admin" }));
    for (let count = 1 + this.subtrees.length; count < 2 * this.size;) {
      const [held, org] = [this.grants[21 + this.below(this.users + groups - 20)], this.someOrg()];
      if (held.some((grant) => grant.org === org)) continue;
      held.push({ org, role: this.below(3) ? "viewer" : "editor" });
      count++;
    }
  }

  typeOf(resource: number): string {
    return resource % (this.size / 5) === 0 ? RARE_TYPE : "document";
  }

  held(user: number): Grant[] {
    return [user, ...this.groupsOf[user]].flatMap((holder) => this.grants[holder]);
  }

  /** Every other one is about a resource where the user holds a role. None depends on where `mover` is. */
  questions(count: number): Question[] {
    const [owned, questions]: [number[], Question[]] = [[], []];
    this.owners.forEach((owner, no) => (owned[owner] = no));
    while (questions.length < count) {
      const [user, action] = [21 + this.below(this.users - 20), this.below(3) ? "read" : "update"] as const;
      const held = this.held(user);
      const resource =
        questions.length % 2 ? owned[held[this.below(held.length || 1)]?.org] : 1 + this.below(10 * this.size);
      if (!resource || this.owners[resource] === 1 || this.typeOf(resource) === RARE_TYPE) continue;
      const { line } = this.orgs[this.owners[resource]];
      const roles = held.filter((grant) => line.includes(grant.org)).map((grant) => grant.role);
      if (held.some((grant) => this.homes.some((home) => home.no === grant.org))) continue;
      if (line.some((org) => this.denies.has(org) && this.homes.some((home) => home.no === org))) continue;
      const allowed =
        action === "read"
          ? roles.length > 0 || this.shares.get(resource) === user
          : roles.includes("editor") && !line.some((org) => this.denies.has(org));
      questions.push({ user, resource, action, allowed });
    }
    return questions;
  }
}
