// The US contracting offices, with sample people.

import { readFileSync } from "node:fs";

import type { Api, Json } from "./api";
import { publicData } from "./fixtures";

export const FOREST_SERVICE = "1200/12C2";
/** The first 300 are viewers of the Forest Service. Each of the rest has a role in one office elsewhere. */
export const PEOPLE = 3000;

export const samplePerson = (number: number): string => `Sample Person ${String(number).padStart(4, "0")}`;

export class Offices {
  private constructor(
    private readonly boss: Api,
    readonly root: string,
  ) {}

  static async load(boss: Api): Promise<Offices> {
    const root = await boss.org(null, "US Government");
    await boss.imports(root, readFileSync(publicData("us-fpds-contracting-offices.csv")));
    const { items } = await boss.get("/orgs?limit=1000");
    const elsewhere = items.filter((org: Json) => org.depth === 4 && !org.key.startsWith("1200/"));
    const row = (number: number): string => {
      const [role, org] =
        number <= 300
          ? ["viewer", FOREST_SERVICE]
          : [number % 3 ? "viewer" : "editor", elsewhere[number % elsewhere.length].id];
      return `${samplePerson(number)},sample${number}@example.com,${role},${org}`;
    };
    const rows = Array.from({ length: PEOPLE }, (_, index) => row(index + 1));
    await boss.imports(root, ["name,email,role,org", ...rows].join("\n"), "kind=members");
    return new Offices(boss, root);
  }

  async id(key: string): Promise<string> {
    return (await this.boss.get(`/orgs?key=${encodeURIComponent(key)}`)).items[0].id;
  }

  async person(number: number): Promise<string> {
    return (await this.boss.get(`/users?q=sample${number}@`)).items[0].id;
  }
}
