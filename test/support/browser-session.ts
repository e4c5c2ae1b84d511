/** Signs in to a WordPress, and then visits pages and presses buttons with the cookies, as a browser would. */
export async function signIn(siteUrl, log, pwd) {
  const login = await fetch(`${siteUrl}/wp-login.php`, {
    method: 'POST',
    body: new URLSearchParams({ log, pwd }),
    redirect: 'manual',
  });
  const cookies = login.headers.getSetCookie().map((cookie) => cookie.split(';')[0]);

  async function visit(path, options) {
    const response = await fetch(new URL(path, `${siteUrl}/wp-admin/`), {
      ...options,
      headers: { Cookie: cookies.join('; ') },
    });
    return { status: response.status, location: response.headers.get('location'), html: await response.text() };
  }

  /** Submits the form that holds the button with this label, and gives the page that follows. */
  async function press(path, label, fields = {}) {
    const { html } = await visit(path);
    const form = html.match(/<form.*?<\/form>/gs)?.find((candidate) => candidate.includes(`>${label}</button>`));
    if (!form) throw new Error(`${path} has no button "${label}".`);
    const [, name, value] = new RegExp(`name="(\\w+)" value="(\\w+)">${label}</button>`).exec(form);
    const hidden = [...form.matchAll(/type="hidden" name="(\w+)" value="(.*?)"/g)].map((found) => found.slice(1));
    const body = new FormData();
    for (const field of Object.entries({ ...Object.fromEntries(hidden), [name]: value, ...fields })) body.set(...field);
    return visit(/action="(.*?)"/.exec(form)[1], { method: 'POST', body });
  }

  return { visit, press, cookies };
}
