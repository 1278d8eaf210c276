export { sendMessage, type SendOptions } from './send-message.js';
