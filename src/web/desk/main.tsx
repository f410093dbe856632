import { render } from 'preact';
import { DeskApp } from './app.js';

render(<DeskApp />, document.getElementById('app') as HTMLElement);
