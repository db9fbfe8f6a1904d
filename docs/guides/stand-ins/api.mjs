// A stand-in for your API, not for production. It answers every request with what it was told about the caller.
import { sendJson, serve } from './serve.mjs';

serve('API', 8080, ({ method, url, headers }, _body, response) => {
  sendJson(response, 200, { method, path: url, user: headers['x-user-id'] });
});
